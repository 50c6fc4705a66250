"""Where each data set comes from, and what it must decode to."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from datasets import decoding, preparing


@dataclass(frozen=True)
class Source:
    """``files`` lie in ``folder`` here and under ``url`` upstream; ``decode`` takes their paths."""

    folder: str
    url: str
    files: tuple[str, ...]
    decode: Callable[..., decoding.Raw]
    digest: str
    prepare: Callable[[Any], Any] = preparing.principal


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
_scgem = partial(
    Source,
    folder="scgem",
    url=f"{_GITHUB}/caokai1073/UnionCom/d848749f41b7cd06ca823a9db1c21b94d22164fb/scGEM/",
    decode=decoding.scgem,
)
_TOPICS = f"{_GITHUB}/stephenslab/fastTopics/8406f5f4de379e7ff8b43ecfee93cca42a8e7a57"
_MIXTURES = ("celseq2", "celseq2_5cl_p1", "celseq2_5cl_p2", "celseq2_5cl_p3", "dropseq")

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
    "ZHENG": Source(
        folder="zheng-sorted",
        url=f"{_TOPICS}/data/",
        files=("pbmc_facs.RData",),
        decode=decoding.zheng,
        digest="f3f17cb1a2026615ffc9f0d8a1345980935eed3cd81495c85d8ae3ff80584dd8",
        prepare=preparing.expression,
    ),
    "MIXOLOGY": Source(
        folder="mixology",
        url=f"{_GITHUB}/LuyiTian/sc_mixology/7d00ffb0bd043467f365a9358d7312f294f13c9f/data/csv/",
        files=tuple(f"sc_{b}.{part}.csv.gz" for b in _MIXTURES for part in ("count", "metadata")),
        decode=decoding.mixology,
        digest="868ea3931284f75681ad56a87398d3dcea9eca4cc0e21f980ed72731396b9aa7",
        prepare=preparing.expression,
    ),
    "HIPC": Source(
        folder="hipc",
        url=f"{_GITHUB}/sistm/cytometree/2280b5f2f5291dc5d9defb0605bb8c3066861120/data/",
        files=("HIPC.RData",),
        decode=decoding.hipc,
        digest="5225148d2c8509447a159f3f0f55468618376c17822e127d92dfb61bb7db6900",
    ),
    "ADT13": Source(
        folder="adt13",
        url=f"{_GITHUB}/yezhengSTAT/ADTnorm/142ac08274083a91bf27a8c437042ad2447a4f5f/data/",
        files=("cell_x_adt.rda", "cell_x_feature.rda"),
        decode=decoding.adt13,
        digest="46d9020db8efef5a61204902bc0f4a174f3731d3a57f6c2dba34d514b2d29f3e",
        prepare=preparing.log_ratios,
    ),
    "PANCREAS": Source(
        folder="pancreas",
        url=f"{_GITHUB}/JEFworks-Lab/veloviz/80e12d498c54e3c3adfe3cffdc9f34af04d51041/data/",
        files=("pancreas.rda",),
        decode=decoding.pancreas,
        digest="7b47cb0bfad00580e71b68ff04c5acc150a9434a0cdca5ecb47a8bda80dd4e4f",
        prepare=preparing.expression,
    ),
    "USPS": Source(
        folder="usps",
        url=f"{_GITHUB}/cran/ElemStatLearn/253e54016d004ac67879b594311651be3debbed4/data/",
        files=("zip.train.RData", "zip.test.RData"),
        decode=decoding.usps,
        digest="b24f15da1ab16e4d216297e4e4d4e68e747b055df1215dbbafe86d57e7ee9710",
    ),
    "SHUTTLE": Source(
        folder="shuttle",
        url=f"{_GITHUB}/cran/mlbench/a6ad5ce6cccb46dcaa5df2a6e184aaae97077817/data/",
        files=("Shuttle.rda",),
        decode=decoding.shuttle,
        digest="b10804a09104c0aed3ebd71b27f2bc568f9aa52f169bcf94a7ff787122c110b3",
        prepare=preparing.standardized,
    ),
    "ISOLET": Source(
        folder="isolet",
        url=f"{_GITHUB}/jundongl/scikit-feature/48cffad4e88ff4b9d2f1c7baffb314d1b3303792/"
        "skfeature/data/",
        files=("Isolet.mat",),
        decode=decoding.isolet,
        digest="4a8d753a14f749ced6e9db7f126778e48ca868e09c8d4c9d93552a387ab8613f",
    ),
    "NEWSGROUPS": Source(
        folder="newsgroups",
        url=f"{_TOPICS}/inst/datafiles/",
        files=("newsgroups.RData",),
        decode=decoding.newsgroups,
        digest="905de363a8a573cb0fa6758dda99fbeadec46a856dd0d4851b382caf262371d8",
        prepare=preparing.latent_semantics,
    ),
    "GEM1": _scgem(
        files=("GeneExpression.txt", "type1.txt"),
        digest="f21333498ce332a0606b633eb4f394d4d94088a0d315afbbe81c86d44c7f778d",
    ),
    "GEM2": _scgem(
        files=("DNAmethylation.txt", "type1.txt"),
        digest="fefc50d65fd7cc4e9d9d2ef1fc7c9bb70a2d28f43c2775f611e6dffcbf6efca6",
    ),
}

_JEON = f"{_GITHUB}/hj-n/labeled-datasets/6a954959dbc47fb22ea1afb86fda473d9c51a71a/compressed"


def _collected(folder: str) -> dict[str, Source]:
    """Sets of Jeon's collection. The file `folder`.txt has the name and the digest of each."""
    lines = Path(__file__).with_name(f"{folder}.txt").read_text().splitlines()
    return {
        name: Source(
            folder=f"{folder}/{name}",
            url=f"{_JEON}/{name}/",
            files=("data.bin", "label.bin"),
            decode=decoding.wide,
            digest=digest,
            prepare=preparing.by_width,
        )
        for name, digest in map(str.split, lines)
    }


_TABLES, _WIDE = _collected("tables"), _collected("wide")
SOURCES |= _TABLES | _WIDE

TABLES = tuple(_TABLES)  # for development
WIDE = tuple(_WIDE)  # for testing
NAMES = tuple(SOURCES)
