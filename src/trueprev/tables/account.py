"""The sentences that a reading gathers for its user."""

from dataclasses import dataclass, field


@dataclass
class Account:
    """What was recognised, what was left out or merged, and doubts about the counts."""

    read: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
