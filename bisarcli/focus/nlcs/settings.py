"""The steps of NLCS that can be left out, to show what they are worth."""

from dataclasses import dataclass


@dataclass(frozen=True)
class NlcsSettings:
    """Whether residual RCMC and secondary range compression are done."""

    rcmc: bool = True
    src: str = "auto"  # or on, off

    @property
    def ablated(self) -> bool:
        """Whether a step is left out that the image may need."""
        return not self.rcmc or self.src == "off"
