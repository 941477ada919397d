"""How a config names the methods to compare with."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from nowcycle.errors import InputError
from nowcycle.methods.registry import UnknownKey, build_method
from nowcycle.study.config import keywords

_RESERVED = ("nowcycle", "zero", "final")  # the league's own rows, and a reference


class Peer(NamedTuple):
    method: Any  # as the config writes it
    covariates: dict[str, str]  # series, by the name that the method sees


def peers_by_name(given: Any) -> dict[str, Peer]:
    """`given` is a list of methods or has them by name. One may be {method: …, covariates: […]}."""
    if isinstance(given, str) or (isinstance(given, Mapping) and "kind" in given):
        given = [given]
    if isinstance(given, Mapping):
        return {str(name): _peer(each) for name, each in given.items()}
    if not isinstance(given, list):
        raise InputError("give a list of methods, as [hp, cf], or methods by name.")
    peers: dict[str, Peer] = {}
    for peer in map(_peer, given):
        _add(peers, _name_of(peer.method), peer)
    return peers


def league_of(peers: Any, beside: Any) -> dict[str, Peer]:
    """The backtest's own peers, and then the other methods that are shown beside the estimate."""
    league = peers_by_name(peers)
    for name, peer in peers_by_name(beside).items():
        _add(league, name, peer)
    return league


def _add(peers: dict[str, Peer], name: str, peer: Peer) -> None:
    if peers.setdefault(name, peer) != peer:
        raise InputError(f"two methods are called {name!r}. Name each, as {{NAME: METHOD}}.")


def check_peers(given: Any) -> None:
    for name, peer in peers_by_name(given).items():
        if name in _RESERVED:
            raise InputError(f"the name {name!r} is taken by the league itself. Choose another.")
        method = build_method(peer.method)
        if method is None:
            raise InputError(f"say which method {name!r} is.")
        if peer.covariates and not method.traits.takes_covariates:
            raise InputError(f"{name} takes no covariates.")
        keywords.check_covariates(method, peer.covariates)


def _name_of(method: Any) -> str:
    """A user's function goes by its own name."""
    if not isinstance(method, Mapping):
        return str(method)
    return str(method.get("function", method.get("kind"))).rpartition(":")[2]


def _peer(given: Any) -> Peer:
    if not isinstance(given, Mapping) or "kind" in given or "method" not in given:
        return Peer(keywords.method_with(given), {})
    known = ["method", "covariates", *keywords.KEYS]
    for key in given.keys() - known:
        raise UnknownKey(key, known)
    entry = keywords.spelt_out(given)
    covariates = keywords.by_name(entry.get("covariates"))
    return Peer(entry["method"], {str(role): str(name) for role, name in covariates.items()})
