"""The options of target-decoy competition."""

from typing import Annotated, Literal

from fdrplug._core.options import Option

ErrorRate = Annotated[
    Literal["fdr", "fdp"],
    Option("Error rate", "'fdr' holds the false share on average; 'fdp' holds it in this list, at the confidence."),
]
FdpMethod = Annotated[
    Literal["stepdown", "uniform", "standardized", "kr"],
    Option("FDP procedure", "For 'fdp': FDP-SD, which usually finds the most, or one of the bands.", advanced=True),
]
HigherIsBetter = Annotated[bool, Option("Higher scores are better", "Turn this off for p-values and e-values.")]
DecoyMapping = Annotated[
    Literal["auto", "max", "mirror", "mirandom"],
    Option("Several decoys", "How a target competes with more than one decoy.", advanced=True),
]
TargetChance = Annotated[
    float | None, Option("c", "The chance that a false target wins.", above=0, below=1, advanced=True)
]
DecoyThreshold = Annotated[
    float | None,
    Option("lambda", "One minus the chance that a false target loses; c unless set.", above=0, below=1, advanced=True),
]
Interpolate = Annotated[
    bool, Option("Interpolate", "Tighten each list's bound with those of the shorter lists.", advanced=True)
]
DMax = Annotated[
    int | None,
    Option(
        "Reach of the band", "The decoy wins that a band covers; set by alpha unless given.", at_least=1, advanced=True
    ),
]
