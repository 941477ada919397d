"""How a config names the methods to compare with."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from nowcycle.errors import InputError
from nowcycle.methods.registry import UnknownKey, build_method

_RESERVED = ("nowcycle", "zero")  # the league's own rows


class Peer(NamedTuple):
    method: Any  # as the config writes it
    covariates: dict[str, str]  # series, by the name that the method sees


def peers_by_name(given: Any) -> dict[str, Peer]:
    """`given` is a list of methods or has them by name. One may be {method: …, covariates: […]}."""
    if isinstance(given, Mapping):
        return {str(name): _peer(each) for name, each in given.items()}
    if not isinstance(given, list):
        raise InputError("give a list of methods, as [hp, cf], or methods by name.")
    peers: dict[str, Peer] = {}
    for peer in map(_peer, given):
        name = str(peer.method.get("kind") if isinstance(peer.method, Mapping) else peer.method)
        if peers.setdefault(name, peer) != peer:
            raise InputError(f"two methods are called {name!r}. Name each, as {{NAME: METHOD}}.")
    return peers


def check_peers(given: Any) -> None:
    for name, peer in peers_by_name(given).items():
        if name in _RESERVED:
            raise InputError(f"the name {name!r} is taken by the league itself. Choose another.")
        method = build_method(peer.method)
        if method is None:
            raise InputError(f"say which method {name!r} is.")
        if peer.covariates and not method.traits.takes_covariates:
            raise InputError(f"{name} takes no covariates.")


def _peer(given: Any) -> Peer:
    if not isinstance(given, Mapping) or "kind" in given or "method" not in given:
        return Peer(given, {})
    for key in given.keys() - {"method", "covariates"}:
        raise UnknownKey(key, ["method", "covariates"])
    covariates = given.get("covariates", [])
    if isinstance(covariates, Mapping):
        return Peer(given["method"], {str(role): str(name) for role, name in covariates.items()})
    names = covariates if isinstance(covariates, list) else [covariates]
    return Peer(given["method"], {str(name): str(name) for name in names})
