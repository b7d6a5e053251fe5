import os

# One thread each. This has to come before NumPy loads; the workers inherit it.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import click

from .abundance import abundance
from .answers import answers
from .covariates import covariates
from .first_call import first_call
from .fits import flat, nested, paper
from .layered_states import layered_states
from .layers import layers
from .likelihoods import likelihoods
from .modules import modules
from .multipartite import multipartite
from .plot import plot
from .reading import reading
from .recovery import recovery
from .report import report
from .scale import interrupt, scale
from .seeds import seeds
from .significance import significance
from .single_cell import single_cell
from .sweeps import sweeps
from .throughput import threads, throughput

click.Group(
    commands=[
        first_call,
        layered_states,
        flat,
        plot,
        nested,
        paper,
        sweeps,
        covariates,
        recovery,
        seeds,
        scale,
        single_cell,
        interrupt,
        throughput,
        threads,
        likelihoods,
        abundance,
        significance,
        modules,
        multipartite,
        layers,
        answers,
        report,
        reading,
    ],
    help="Each benchmark prints Markdown, and appends its raw rows to a file as it goes.",
    context_settings={"show_default": True},
)(prog_name="python -m benchmarks")
