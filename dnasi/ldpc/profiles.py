"""The degrees of the data bits at each rate. They are part of the stored format.

`benchmarks/design_codes.py` derives those of format 2.
"""

from typing import NamedTuple

# A tree brings a code's threshold nearer to the limit than a chain does. At low rates it would leave an error floor,
# and at the highest it gains nothing.
FAN = 3


class Profile(NamedTuple):
    weights: dict[int, int]  # the degrees of the data columns, each with its whole-number weight
    fan: int = 1  # the parity columns that meet in one row of their tree; with 1 the tree is a chain


class Profiles(NamedTuple):
    degrees: tuple[int, ...]
    weights: list[tuple[int, ...]]  # a line for each sixteenth of the rate
    branching: range = range(0)  # the lines whose fan is FAN

    def of(self, columns: int, data_columns: int) -> Profile:
        """Gives the profile for the rate `data_columns / columns`, rounded down to a sixteenth."""
        line = 16 * data_columns // columns
        return Profile(dict(zip(self.degrees, self.weights[line], strict=True)), FAN if line in self.branching else 1)


FORMAT_1 = Profiles((3, 8, 12, 20), [
    (38, 0, 0, 26), (38, 0, 0, 26), (40, 10, 0, 14), (42, 9, 1, 13), (43, 9, 0, 13), (44, 9, 1, 11), (45, 9, 1, 9),
    (47, 8, 1, 9), (49, 6, 1, 8), (51, 3, 3, 7), (52, 1, 4, 6), (53, 0, 5, 6), (54, 0, 3, 7), (55, 0, 3, 6),
    (56, 0, 1, 7), (56, 0, 2, 5),
])  # fmt: skip
FORMAT_2 = Profiles((3, 6, 9, 14, 48), [
    (73, 0, 21, 17, 18), (73, 0, 21, 17, 18), (75, 0, 21, 16, 16), (78, 0, 18, 19, 13),
    (81, 0, 18, 18, 11), (84, 0, 18, 18, 9), (87, 0, 18, 16, 7), (62, 28, 19, 14, 6),
    (71, 28, 9, 15, 5), (82, 20, 7, 14, 5), (94, 0, 21, 7, 6), (101, 0, 9, 14, 4),
    (105, 0, 2, 17, 4), (108, 0, 0, 16, 4), (109, 0, 0, 15, 4), (110, 0, 0, 14, 4),
], branching=range(7, 14))  # fmt: skip
