"""Release 0.2 had an attribute for each trait, `offers` and `has`. Programs that read those, and
subclasses that set them, keep working."""

from dataclasses import fields, replace
from typing import Any

from nowcycle.engine.traits import HasTraits, Traits

_TRAITS = tuple(trait.name for trait in fields(Traits))
_OFFERS = ("weights", "contributions", "draws")


class _Flag:
    """Reads a trait as an attribute, without what the subclass's own flags add."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, instance: Any, owner: type) -> Any:
        if instance is None:  # so only a flag that a subclass sets is found on its class
            raise AttributeError(self._name)
        traits = _declared(instance)
        if self._name == "offers":
            return frozenset(what for what in _OFFERS if getattr(traits, f"has_{what}"))
        return getattr(traits, self._name)


def _declared(instance: Any) -> Traits:
    every = (vars(kind).get("traits") for kind in type(instance).__mro__)
    own: Any = next(each for each in every if each is not None and each is not _WITH_FLAGS)
    return own if isinstance(own, Traits) else own.__get__(instance, type(instance))


def _with_flags(instance: Any) -> Traits:
    kind = type(instance)
    flags = {name: getattr(instance, name) for name in _TRAITS if hasattr(kind, name)}
    if hasattr(kind, "offers"):
        flags |= {f"has_{what}": what in instance.offers for what in ("weights", "draws")}
    if hasattr(kind, "trend_name"):
        flags["is_output_gap"] = instance.trend_name == "potential"
    return replace(_declared(instance), **flags)


_WITH_FLAGS = property(_with_flags)
_FLAGS = (*_TRAITS, "trend_name", "offers")


class HasFlags(HasTraits):
    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "traits" not in vars(cls) and any(hasattr(cls, name) for name in _FLAGS):
            cls.traits = _WITH_FLAGS  # type: ignore[method-assign, assignment]

    def has(self, what: str) -> bool:
        return bool(getattr(self.traits, f"has_{what}", False))


for _name in _FLAGS:
    setattr(HasFlags, _name, _Flag(_name))
