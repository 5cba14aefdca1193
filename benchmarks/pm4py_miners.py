"""Writes a pm4py miner's model as PNML. Run it with a Python that has pm4py, which is AGPL.

`python pm4py_miners.py inductive|split EVENTS.csv MODEL.pnml`
"""

import sys

import pandas as pd
import pm4py


def main(miner: str, events: str, model: str) -> None:
    log = pd.read_csv(events, dtype=str, keep_default_na=False)
    log.columns = pd.Index(["case:concept:name", "concept:name"])
    log["time:timestamp"] = pd.to_datetime(log.index, unit="s")  # which keeps the order
    if miner == "inductive":
        net = pm4py.discover_petri_net_inductive(log, noise_threshold=0.2)
    else:
        net = pm4py.convert_to_petri_net(pm4py.discover_bpmn_split_miner(log))
    pm4py.write_pnml(*net, model)


if __name__ == "__main__":
    main(*sys.argv[1:])
