"""The local page of `metprep serve`.

Two kinds of process share this package. The server (`server`, `routes`, `workspace`,
`pool`) stores uploads but never opens them. A worker (`worker`, `job`, `setup`, and the jobs in
`sources`, `review`, `project`, `figures` and `downloads`) reads them, calls the tasks and answers
with pieces of HTML. Both use `files`, `choices`, `problems` and `wording`.
"""
