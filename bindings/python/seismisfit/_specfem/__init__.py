"""SPECFEM's files: the settings of a run, and the adjoint sources that the solver reads."""
