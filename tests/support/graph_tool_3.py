"""A stand-in for graph-tool 3, which we cannot install: its signatures, on the installed version.

It was written from reading graph-tool 3's source, and is as strict as that seems to be.
"""

import sys

from gt_graphs import gt

REAL = gt.BlockState, gt.NestedBlockState
REAL_MINIMISERS = gt.minimize_blockmodel_dl, gt.minimize_nested_blockmodel_dl


def _for_real(arguments):
    narrowed = {
        name: value.copy("int") if hasattr(value, "key_type") else value
        for name, value in arguments.items()
    }
    if "rec" in narrowed:
        narrowed["recs"] = narrowed.pop("rec")
    return narrowed


class BlockState:
    def __init__(
        self, g, b=None, eweight=None, clabel=None, pclabel=None, deg_corr=True, flat_map=False
    ):
        if eweight is not None and eweight.value_type() != "int64_t":
            raise AttributeError("property 'eweight' has no setter")
        given = {"b": b, "eweight": eweight, "clabel": clabel, "pclabel": pclabel}
        self.g, self.b, self.arguments = g, b, given | {"deg_corr": deg_corr}

    def get_blocks(self):
        return self.b

    def entropy(self):
        return REAL[0](self.g, **_for_real(self.arguments)).entropy()


class WeightedBlockState(BlockState):
    def __init__(self, g, rec=(), rec_types=(), rec_params=(), **kwargs):
        if any(
            getattr(one, "value_type", lambda: "int64_t")() != "int64_t" for one in kwargs.values()
        ):
            raise TypeError("No static implementation was found for the desired routine.")
        super().__init__(g, **kwargs)
        self.arguments |= {"rec": rec, "rec_types": rec_types, "rec_params": rec_params}


class NestedBlockState:
    def __init__(self, g, bs=None, base_state=BlockState, base_state_args=None):
        self.g, self.bs, self.levels = g, bs, [base_state(g, b=bs[0], **base_state_args)]

    def get_levels(self):
        return self.levels

    def get_bs(self):
        return self.bs

    def entropy(self):
        arguments = _for_real(self.levels[0].arguments)
        bs = [arguments.pop("b"), *self.bs[1:]]
        return REAL[1](self.g, bs=bs, state_args=arguments).entropy()


def minimize_blockmodel_dl(g, state=BlockState, state_args=None, multilevel_mcmc_args=None):
    found = REAL_MINIMISERS[0](g, state_args=_for_real(state_args))
    return state(g, b=found.b, **state_args)


def minimize_nested_blockmodel_dl(
    g, state=NestedBlockState, base_state=BlockState, state_args=None, base_state_args=None
):
    found = REAL_MINIMISERS[1](g, state_args=_for_real(base_state_args))
    bs = [found.levels[0].b, *found.get_bs()[1:]]
    return state(g, bs, base_state, base_state_args, **(state_args or {}))


def install(monkeypatch):
    package = sys.modules["graph_tool"]
    monkeypatch.setattr(package, "__version__", "3.0 (stand-in)")
    classes = BlockState, WeightedBlockState, NestedBlockState
    for thing in (*classes, minimize_blockmodel_dl, minimize_nested_blockmodel_dl):
        monkeypatch.setattr(package.inference, thing.__name__, thing, raising=False)
    monkeypatch.delattr(package.inference, "libgraph_tool_inference")
