"""The interface of a sharing rule. Arrays have a row for each member and a column for each step."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from commonwatt.arrays import Floats
from commonwatt.fields.pluggable import Pluggable
from commonwatt.registry import Kind

if TYPE_CHECKING:
    from commonwatt.home.context import Context


@dataclass(frozen=True, eq=False)
class SharingTerms:
    """What is agreed ahead. A plan's bound rests on it, and every allocation is checked against it."""

    fee: Floats | float = 0.0
    """For each shared kWh, by step. The buyer pays it, and it leaves the community."""
    reward: Floats | float = 0.0
    """For each shared kWh, by step. It comes from outside the community."""
    changes_bills: bool = True
    """Whether shared energy leaves the buyer's retail bill and the seller's exports."""
    keys: Floats | None = None
    """Each member's key, in one column or one for each step. A member whose key is zero is allocated nothing."""
    keys_are_limits: bool = False
    """Whether no member is allocated more than its key's share of all exports."""
    chooses_keys: bool = False
    """Whether `SharingRule.choose_keys` gives the keys, once the meters are known."""
    is_proportional: bool = False
    """Whether merging two buyers, or two sellers, changes nothing for the others. It speeds up `nash`."""


@dataclass(frozen=True, eq=False)
class Trade:
    """The meters, and what was shared of them."""

    import_kwh: Floats
    export_kwh: Floats
    shared_in_kwh: Floats
    shared_out_kwh: Floats
    buying_price: Floats
    """The retail price of a kWh less the fee: the most that a buyer would pay. One row if all have the same."""
    export_price: Floats
    """What the supplier pays for a kWh: the least that a seller would take. One row if all have the same."""


class SharingRule(Pluggable):
    """Says who is allocated the members' exports in each step, and who pays whom. No step depends on another."""

    kind: ClassVar[Kind] = "sharing"

    @abstractmethod
    def terms(self, context: Context, equal_keys: Mapping[str, float]) -> SharingTerms:
        """Read every series here. `equal_keys` holds each member's name, in order, and its key by default."""

    @abstractmethod
    def allocate(self, import_kwh: Floats, export_kwh: Floats, keys: Floats | None) -> Floats:
        """The energy allocated to each member: no more than it imports, and in all no more than is exported.

        It comes out of the sellers' exports in proportion.
        """

    @abstractmethod
    def payments(self, context: Context, trade: Trade) -> Floats:
        """What each member pays the others, or receives if negative. In each step they receive the reward in all."""

    def choose_keys(self, context: Context, import_kwh: Floats, export_kwh: Floats, worth: Floats) -> Floats:
        """The best keys for these meters, if a kWh allocated to a member saves the community `worth`."""
        raise NotImplementedError
