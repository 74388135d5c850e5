"""All that the service may use of the models, beyond what the package exports.

import-linter holds the service to this module. It is not public: it changes with the service.
"""

from harken_models.actigraphy.calibration import Calibration
from harken_models.actigraphy.classifying import classify
from harken_models.actigraphy.epochs import EPOCH_S, Epochs, join_epochs
from harken_models.actigraphy.measuring import epochs_of
from harken_models.actigraphy.spans import (
    Span,
    Spans,
    minutes_in,
    runs_of,
    seconds_in,
    shared,
    spans_of,
    union,
    within,
    without,
)
from harken_models.actigraphy.thresholds import REFERENCES, Thresholds
from harken_models.base.kind import UNNOTICED_S, Export, Movement, export_model
from harken_models.discovery.screening import (
    Named,
    covers_all_of_life,
    is_a_name,
    is_named,
    share_within,
    stands_out,
    times_of,
)
from harken_models.evaluation.evaluate import Split, evaluate_model, trainer_for, unit_subsets
from harken_models.evaluation.examples import examples_of
from harken_models.events import UNKNOWN, Event, Lasting, Sighting
from harken_models.files.aside import ASIDE, written_aside
from harken_models.files.model_file import (
    LARGEST_BYTES,
    SUFFIX,
    decode_model,
    digest_of,
    encode_model,
    read_labels,
    read_model_file,
    read_provenance,
)
from harken_models.files.ready import find_model_file, ready_file, ready_names
from harken_models.gestures.dials import turned_dials
from harken_models.kernels.compiling import on_compiling
from harken_models.kernels.interpreting import interpreted
from harken_models.labelling import Labelling
from harken_models.model import Lineage
from harken_models.offline import movements_in
from harken_models.poses.band import BAND_MOVED
from harken_models.recogniser import judge_together
from harken_models.signal.arrays import Integers, Samples
from harken_models.signal.channels import advice_on_units, sensor_of
from harken_models.signal.movement import moving_channels, sizes_of
from harken_models.signal.orientation import derivable, with_angles
from harken_models.signal.packing import read_npz
from harken_models.training.auto import options_for_takes
from harken_models.training.choices import choose_channels
from harken_models.training.guessing import kind_of_take, repetitions_of
from harken_models.training.request import channels_for
from harken_models.training.takes import is_empty, spans_to_learn, warnings_about, was_one_gesture
from harken_models.training.teaching import is_of_use, spans_like
from harken_models.training.validation import Progress
from harken_models.training_data.runs import UNLABELLED
from harken_models.traits import Specificity, specificity_of, traits_by_spelling
from harken_models.warming.helpers import (
    compile_all,
    compiling_ahead,
    decode_warm,
    is_compiling_discovery,
    warm_discovery,
)
