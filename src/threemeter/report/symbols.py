"""The letters of the derivations: which input each stands for, and how it is printed."""

from collections.abc import Mapping, Sequence

from threemeter.analysis.step import Step

OF_INPUT = {
    "frequency_mhz": "f",
    "field_dbuv_m": "E",
    "average_dbuv_m": "E_av",
    "pulse_duty_cycle": "D_p",
    "distance_m": "d",
    "gain_dbi": "G",
    "tune_up_db": "T",
    "duty_cycle": "D",
    "separation_mm": "s",
    "eirp_constant_db": "K",
    "bandwidth_20db_khz": "B",
    "conducted_dbm": "P_decl",
    "conducted_mw": "P_mW",
    "eirp_dbm": "EIRP_decl",
    "eirp_mw": "EIRP_mW",
}
_RSS_102 = {"d": "s", "d_1": "s_1", "d_2": "s_2", "R": "s_m"}
#: Each rule's text has letters of its own. In one document, a letter must have one meaning.
_PRINTED: Mapping[str, Mapping[str, str]] = {
    "": {"V": "V_rx"},
    "kdb447498-v06": {"d": "s_r", "R": "R_mm", "V": "X", "V_r": "X_r"},
    "fcc-1.1307": {"d_cm": "s_cm", "R": "s_m", "R_min": "s_min", "x": "n"},
    "fcc-mpe": {"R": "s_cm", "R_c": "s_c"},
    "rss102-5": _RSS_102,
    "rss102-6": _RSS_102,
    "rss102-mpe": {"R": "s_cm", "R_c": "s_c", "S": "S_W", "S_limit": "S_ref"},
    **{rule: {"B": "B_99"} for rule in ("rss210", "rss210e")},
}
_SOURCES: Mapping[str, Sequence[str]] = {
    "f_MHz": ("f",),
    "f_GHz": ("f / 1000",),
    "d_cm": ("max(s, 5) / 10",),
    "R": ("s / 10", "s / 1000"),
    "E_pk": ("E",),
    "E": ("E_av",),
    "EIRP": ("EIRP_decl",),
    "EIRP_W": ("EIRP_avg / 1000",),
    "P_limit": ("P_th",),
    "P": ("P_avg", "ERP_avg", "EIRP_avg"),
}


def term_of(step: Step) -> int:
    """In a sum, `r_2` belongs to the second transmitter. 0 for the sum itself."""
    index = step.symbol.rpartition("_")[2]
    return int(index) if index.isdigit() else 0


def printed(symbol: str, rule: str, step: Step) -> str:
    """A letter of this step. `rule` is empty for the steps from level to power."""
    if "E_limit" in step.inputs:
        detector = "pk" if "E_pk" in step.inputs else "av"
        return {"E_limit": f"L_{detector}", "M": f"M_{detector}"}.get(symbol, symbol)
    if symbol == "S_limit" and "EIRP_W" in step.inputs:
        return f"S_{term_of(step)}"
    if _is_distance_of_a_term(symbol, step):
        return f"s_c{symbol[2:]}"
    return _PRINTED.get(rule, {}).get(symbol, symbol)


def _is_distance_of_a_term(symbol: str, step: Step) -> bool:
    return step.symbol == "R_c" and symbol.removeprefix("R_").isdigit()


def sources(symbol: str, rule: str, step: Step) -> Sequence[str]:
    """What a step's input may have been taken from, as formulas over earlier symbols."""
    if rule.startswith("rss102") and symbol in ("P", "d"):
        return ("P", "EIRP_avg") if symbol == "P" else ("s",)
    if _is_distance_of_a_term(symbol, step):
        return ("R_c",)
    at_least_5 = ("max(s, 5)",) if rule and symbol == "d" else ()
    return (symbol, *_SOURCES.get(symbol, ()), *at_least_5, printed(symbol, rule, step))
