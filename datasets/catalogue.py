"""Where each data set comes from, and what it must decode to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from datasets import decoding


@dataclass(frozen=True)
class Source:
    """``files`` lie in ``folder`` here and under ``url`` upstream; ``decode`` takes their paths."""

    folder: str
    url: str
    files: tuple[str, ...]
    decode: Callable[..., decoding.Raw]
    digest: str


_TEST = ("t10k-images-idx3-ubyte.gz", "t10k-labels-idx1-ubyte.gz")
_TRAIN = ("train-images-idx3-ubyte.gz", "train-labels-idx1-ubyte.gz")
_GARMENTS = "T-shirt/top,trouser,pullover,dress,coat,sandal,shirt,sneaker,bag,ankle boot"
_GITHUB = "https://raw.githubusercontent.com"

_fashion = partial(
    Source,
    folder="fashion-mnist",
    url=f"{_GITHUB}/zalandoresearch/fashion-mnist/master/data/fashion/",
    decode=partial(decoding.idx, class_names=_GARMENTS.split(",")),
)
_snareseq = partial(
    Source,
    folder="snareseq",
    url=f"{_GITHUB}/rsinghlab/SCOT/14649be6e14017dcfe7ba619091b33d1df55f6a9/data/SNARE/",
    decode=decoding.snareseq,
)
_zeisel = partial(
    Source,
    folder="zeisel",
    url=f"{_GITHUB}/solevillar/scGeneFit-python/master/scGeneFit/data_files/",
    files=("zeisel_data.mat", "zeisel_names.mat"),
)

SOURCES = {
    "COIL": Source(
        folder="coil20",
        url="https://www.cs.columbia.edu/CAVE/databases/SLAM_coil-20_coil-100/coil-20/",
        files=("coil-20-proc.zip",),
        decode=decoding.coil,
        digest="42ffbb89963ae6ace4d1bc7c82c84b6f254de7c380c9186b79cf5292e6ea67f2",
    ),
    "MNIST": Source(
        folder="mnist",
        url="https://ossci-datasets.s3.amazonaws.com/mnist/",
        files=_TEST,
        decode=partial(decoding.idx, class_names="0123456789"),
        digest="b65ab79a3823abadd2c2f39bf12d113cb0157d2d5274a488932f2cd8469b6965",
    ),
    "FMNIST": _fashion(
        files=_TEST,
        digest="02495f55ac8875cb2bdbaabdd74ff7345e5f49cd21db1664142b6c5b015fa98a",
    ),
    "PBMC": Source(
        folder="pbmc3k",
        url=f"{_GITHUB}/chanzuckerberg/cellxgene/main/example-dataset/",
        files=("pbmc3k.h5ad",),
        decode=decoding.pbmc,
        digest="673ea33455fc06a778e11a751ca3389412b72affaa8d69307acccf71a49ddacc",
    ),
    "SNA1": _snareseq(
        files=("SNAREseq_atac_feat.npy", "SNAREseq_atac_types.txt"),
        digest="58640a6aa77ee3173ded0adea11d7559a30dd1438a426d0933f4c3d0bdde9b86",
    ),
    "SNA2": _snareseq(
        files=("SNAREseq_rna_feat.npy", "SNAREseq_rna_types.txt"),
        digest="5fb3db5791db174eb001fe013aa723168e0fb2eec20979f477ec05f7b48402e5",
    ),
    "ZEISEL1": _zeisel(
        decode=partial(decoding.zeisel, level=0),
        digest="9db24503e7b9d1af7e3a49606bbc0f9a06e9f610697eada475cc3b365f8ff30a",
    ),
    "ZEISEL2": _zeisel(
        decode=partial(decoding.zeisel, level=1),
        digest="ac329707e1f6f6e014d108455adc935adb61b1bd7cb107f031166e079a922acd",
    ),
    "FMNIST70K": _fashion(
        files=_TRAIN + _TEST,
        digest="2d89224d3243d8e63986f332621646d97affbbdd78c4a4d829c6f53e22f346e1",
    ),
}

NAMES = tuple(SOURCES)
