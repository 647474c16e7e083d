"""The local page of `metprep serve`.

Two kinds of process share this package. The server stores uploads but never opens them: `server`,
`routes`, `workspace` and `pool`. A worker reads them, calls the tasks and answers with pieces of
HTML. Its program is `worker`, and its jobs are in `sources`, `review`, `figures`, `project_checks`
and `downloads`. They build on `job`, `setup`, `project_files`, `renewal` and `shapes`. Both kinds
use `files`, `choices`, `problems` and `wording`.
"""
