"""Europeans under Merton's, Kou's, CGMY, Heston, Bates and double Heston, and European exchange options.

The integral of Lewis (2001), in `parts.lewis`, is taken over the closed-form moments of `parts.affine`.
"""

from ..parts.affine import log_moment, option_and_model
from ..parts.job import Job
from ..parts.lewis import european


def price(job: Job) -> float:
    job.require_european()
    option, model = option_and_model(job)
    return european(option, lambda z: log_moment(model, z, option.expiry))
