"""How much a module has changed, and why.

`history.degradation` is the procedure. It takes the curves that `choosing` keeps as `measurements`, and rates them by
`periods` (which compares them `pairwise`) or as a `series`, whose `events` and `trend` rest on the `series_model` and
its `noise`. `shade` tells damage from shade, and `damaged` carries a damaged module to STC. `losses`, `hints` and
`coefficient_changes` say why; `findings` holds the result, and `group` that of several modules.
"""
