"""ISED RSS-210 Issue 11, Annex A: the US limits, with the 99 % bandwidth and Canada's bands."""

import math
from dataclasses import replace

from threemeter.rules import fcc_15231
from threemeter.rules.periodic import EmissionRule

#: Where RSS-Gen's restricted bands are wider than those of 15.205.
_WIDER_MHZ = ((108, 138), (960, 1427), (2655, 2900), (3500, 4400))

RULE_A = EmissionRule(
    name="rss210",
    title="ISED emission limit for momentarily operated devices",
    edition="RSS-210 Issue 11",
    cited="RSS-210 Issue 11",
    fundamental_clause="RSS-210 Issue 11, A.1.3 and A.1.4",
    spurious_clause="RSS-210 Issue 11, A.1.3, and RSS-Gen",
    timing_clauses={None: "RSS-210 Issue 11, A.1.2"},
    needs_silence=False,
    field_limits_uv_m=fcc_15231.LIMITS_B_UV_M[1:],
    bandwidth_limits_khz=fcc_15231.BANDWIDTH_LIMITS_KHZ[1:],
    bandwidth="99 %",
    allowed_mhz=((70, math.inf),),
    allowed="70 MHz and above",
    restricted_mhz=(*_WIDER_MHZ, *fcc_15231.RESTRICTED_BANDS_MHZ),
    restricted_by="RSS-Gen",
    barred_mhz=((54, 72), (76, 88), (174, 216), (470, 602)),
    peak_clause="RSS-Gen",
    distance_clause="RSS-Gen",
    unchecked=("rss-gen",),
)
RULE_E = replace(
    RULE_A,
    name="rss210e",
    title="ISED emission limit for other periodic transmissions",
    cited="RSS-210 Issue 11, A.1.5",
    fundamental_clause="RSS-210 Issue 11, A.1.5 and A.1.4",
    spurious_clause="RSS-210 Issue 11, A.1.5, and RSS-Gen",
    timing_clauses={None: "RSS-210 Issue 11, A.1.5"},
    needs_silence=True,
    field_limits_uv_m=fcc_15231.LIMITS_E_UV_M[1:],
)
