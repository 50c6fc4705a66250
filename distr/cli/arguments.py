"""The command's flags. This module imports no numerical library, so that --help is instant."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

import distr
from distr.cli import inputs
from distr.prepare.kinds import MEANINGS
from distr.read.limits import MAX_SIZE, PCA_COMPONENTS

MODELS = (
    *("multiscale", "sea", "tsne", "sne", "umap", "hyperbolic"),
    *("pca", "kernel_pca", "mds", "isomap", "laplacian", "lle", "diffusion", "sstress"),
)
COMPARED = ("distr", "umap-kmeans", "kmeans-pca", "random", "classes")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"distr: error: {message}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="distr",
        description="Reduce samples to a few weighted prototypes on a map.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"distr {distr.__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    def command(name: str, summary: str) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)

    demo = command("demo", "Reduce 1,797 handwritten digits and draw their map.")
    demo.add_argument(
        "-o", "--output", type=Path, default="distr-demo", metavar="DIR", help="default: distr-demo"
    )

    reduce = command("reduce", "Reduce the samples in a file.")
    _add_files(reduce)
    size = reduce.add_argument_group("size")
    _add_size_flags(size.add_mutually_exclusive_group().add_argument)
    size.add_argument(
        "--max-members",
        type=_whole(1),
        metavar="K",
        help="the most samples in one prototype; needs the default solver and no preset",
    )
    size.add_argument(
        "--levels", type=_sizes, metavar="N,N", help="the sizes of coarser levels, such as 10,100"
    )
    size.add_argument(
        "--embed-samples", action="store_true", help="also give each sample a position of its own"
    )
    add = reduce.add_argument_group("preparation").add_argument
    _add_preparing_flags(add)
    _add_metric_flag(add)
    add(
        "--no-correct",
        dest="correct",
        action="store_false",
        help="with --batch, leave the differences between the batches as they are",
    )
    add = reduce.add_argument_group("running").add_argument
    _add_running_flags(add)
    add(
        "--chunked",
        action="store_true",
        help="read in chunks and fit in shards, if the format allows (default: above "
        f"{MAX_SIZE:g} GB or a quarter of the free memory, unless --max-size is changed)",
    )
    add("--scheduler", metavar="ADDRESS", help="do so on this Dask cluster, which must see INPUT")
    advanced = "Most maps need none of these."
    _add_model_flags(reduce.add_argument_group("models and solvers", advanced).add_argument)

    align = command("align", "Put several files that share no rows and no features on one map.")
    _add_files(align, several=True)
    add = align.add_argument_group("matching").add_argument
    add("-n", "--prototypes", type=_whole(1), metavar="N", help="default: as for distr reduce")
    add(
        "--anchors",
        type=Path,
        metavar="FILE",
        help="a CSV of known pairs: each line has a sample's name, "
        "or its row from 0, for each INPUT",
    )
    add("--anchor-labels", action="store_true", help="let the --labels guide the matching")
    add("--starts", type=_whole(1), metavar="S", help="matchings that compete (default: 96)")
    add = align.add_argument_group("preparation").add_argument
    _add_preparing_flags(add)
    _add_metric_flag(add)
    _add_running_flags(align.add_argument_group("running").add_argument)
    _add_map_flags(align.add_argument_group("models and solvers", advanced).add_argument)

    assign = command("assign", "Place new samples on the prototypes of a saved fit.")
    assign.add_argument(
        "fit", type=Path, metavar="FIT", help="a folder that distr reduce wrote, or its fit.npz"
    )
    _add_files(assign)
    assign.add_argument(
        "--view", type=_whole(0), metavar="V", help="after distr align: INPUT's view, from 0"
    )

    compare = command("compare", "Score your method and others on your data, and draw a page.")
    _add_files(compare, several=True)
    add = compare.add_argument_group("comparison").add_argument
    add(
        "--method",
        action="append",
        metavar="METHOD",
        help="FILE.py:FUNCTION or the name of one of ours, perhaps after NAME=; repeatable "
        f"(default: {', '.join(COMPARED)})",
    )
    add(
        "-n",
        "--prototypes",
        type=_sizes,
        action="extend",
        metavar="N,N",
        help="one or more numbers of prototypes (default: to suit each input)",
    )
    add("--seeds", type=_whole(1), default=3, metavar="S", help="runs of each (default: 3)")
    add("--reference", metavar="NAME", help="take leads over it (default: distr, else the first)")
    add("--resume", action="store_true", help="reuse your own methods' runs in DIR, if unchanged")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    _add_preparing_flags(compare.add_argument_group("preparation").add_argument)

    upgrade = command(
        "upgrade", "Rewrite a pickle of an earlier release, so that this one reads it."
    )
    add = upgrade.add_argument
    add("input", type=Path, metavar="PICKLE", help="a pickle runs code, so give only your own")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="NAME.npz for a saved fit, or NAME.pkl for a pickle, which may hold a pipeline",
    )
    return parser


def _add_files(parser: argparse.ArgumentParser, several: bool = False) -> None:
    add = parser.add_argument
    kinds, count = "table, array, single cells or folder of images", "+" if several else None
    add("input", type=Path, nargs=count, metavar="INPUT", help=kinds)
    add("-o", "--output", type=Path, required=True, metavar="DIR", help="folder for the result")
    inputs.add_flags(parser, several)


def _add_size_flags(add: Callable[..., object]) -> None:
    add(
        "-n",
        "--prototypes",
        type=_whole(1),
        metavar="N",
        help="number of prototypes (default: about twice the square root of the samples' number)",
    )
    add(
        "--cells-per-metacell",
        type=_whole(1),
        metavar="K",
        help="ask for one prototype for every K samples; K is then their mean size",
    )


def _add_preparing_flags(add: Callable[..., object]) -> None:
    add(
        "--values",
        choices=tuple(MEANINGS),
        metavar="KIND",
        help="; ".join(f"{kind} for {meaning}" for kind, meaning in MEANINGS.items())
        + " (default: judged from the values)",
    )
    add(
        "--pca",
        type=_whole(0),
        default=PCA_COMPONENTS,
        metavar="K",
        help="project more than K features on K principal components; 0 never does "
        "(default: %(default)s)",
    )


def _add_metric_flag(add: Callable[..., object]) -> None:
    add(
        "--metric",
        choices=("euclidean", "cosine", "correlation"),
        help="default: euclidean, or that of an AnnData's neighbours, but cosine for tf-idf and "
        "for align where no value is negative",
    )


def _add_map_flags(add: Callable[..., object]) -> None:
    add(
        "-d",
        "--components",
        type=_whole(1),
        metavar="D",
        help="map dimensions, at most 1000 (default: 2)",
    )
    add(
        "--tightness",
        type=float,
        metavar="T",
        help="1 spreads groups out, 4 draws them to lines and points (default: up to 2.25)",
    )
    add(
        "--perplexity",
        type=_positive,
        metavar="P",
        help="effective number of neighbours (default: 15, or 30 for the entropic models)",
    )


def _add_model_flags(add: Callable[..., object]) -> None:
    _add_map_flags(add)
    add(
        "--model",
        choices=MODELS,
        metavar="NAME",
        help=f"{', '.join(MODELS)} (default: multiscale, but sea for a "
        "precomputed affinity or another normalization)",
    )
    add(
        "--kernel",
        choices=("student", "gaussian", "cauchy"),
        help="how similarity falls with distance on the map (default: the model's)",
    )
    add(
        "--normalization",
        choices=("mass", "scalar", "row", "sinkhorn", "none"),
        help="of the kernel (default: mass)",
    )
    add("--curvature", type=_positive, metavar="C", help="of the hyperbolic model (default: 1)")
    add(
        "--solver",
        choices=("auto", "moves", "cg", "md"),
        help="how samples are assigned: by single moves, or by the paper's conditional "
        "gradient or mirror descent (default: auto, which is moves)",
    )
    add("--preset", choices=("paper",), help="start from the paper's recipe; flags override it")
    add("--device", help="a torch device, such as cuda (default: cpu)")
    add(
        "--dtype",
        choices=("float64", "float32"),
        help="the precision of the work that torch does (default: float64)",
    )


def _add_running_flags(add: Callable[..., object]) -> None:
    add("--seed", type=_whole(0, 2**32 - 1), default=0, help="of all random choices (default: 0)")
    add(
        "--jobs",
        type=int,
        metavar="J",
        help="number of threads; -1 for all (default: all, or OMP_NUM_THREADS)",
    )


def _whole(least: int, most: float = math.inf) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) <= most:
            limits = f"from {least}" if most == math.inf else f"from {least} to {most}"
            raise argparse.ArgumentTypeError(f"give a whole number {limits}, not {text!r}")
        return int(text)

    return convert


def _sizes(text: str) -> list[int]:
    return [_whole(1)(size.strip()) for size in text.split(",")]


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"give a positive number, not {text!r}")
