"""The parts of benches/run. docs/reference/performance.md has the method.

`rows` says what is compared with what. `ours`, `knot`, `following`, `lookups`, `search`,
`many_zones` and `deposit` take the measurements, on the data of `registry` and `postgres`.
`figures`, `page` and `chart` report them.
"""
