"""A perfect clock."""

from kfcore.models.model import Matrix, Model


class White(Model):
    """dΩc/dt is constant, so that all the scatter is that of the measurements."""

    name = "white"
    title = "no spin noise"

    def drift(self) -> Matrix:
        return [[0]]

    def noise(self) -> list[float]:
        return [0]
