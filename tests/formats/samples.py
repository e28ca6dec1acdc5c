"""Small files in each layout. Every expected value is worked out by hand beside its test."""

import io
from pathlib import Path

import xlsxwriter

#: 100 kHz apart from 433.42 MHz, with the peak at 433.92 MHz.
LEVELS_DBM = [-88.5, -87.7, -88.1, -87.1, -51.0, -38.96, -51.0, -87.2, -88.5, -87.7, -88.0]
HERTZ = [433_420_000 + 100_000 * index for index in range(11)]


def rows(form, levels=LEVELS_DBM, axis=HERTZ):
    return "".join(form.format(x=x, y=y) + "\n" for x, y in zip(axis, levels, strict=True))


def x_series(unit="dBm", offset=0, gain=0, detector="Peak", rbw=100000):
    return (
        "Trace\nSwept SA\nA.33.03,N9010B\n503 P03 ,01\nSegment,0\nNumber of Points,11\n"
        "Sweep Time,0.001\nStart Frequency,433420000\nStop Frequency,434420000\n"
        f"RBW Filter,Gaussian\nRBW Filter BW,3dB\nRBW,{rbw}\nVBW,300000\n"
        f"Ref Level Offset,{offset}\nExternal Gain,{gain}\nTrace Type,Maxhold\n"
        f"Detector,{detector}\nTrace Math,Off\nTrace Name,Trace1\nX Axis Units,Hz\n"
        f"Y Axis Units,{unit}\nDATA\n" + rows("{x},{y}")
    )


def rohde_schwarz(unit="dBm", transducer="OFF"):
    return (
        "Type;FSV-7;\nCenter Freq;433920000.000000;Hz\nSpan;1000000.000000;Hz\n"
        "Level Offset;0.000000;dB\nRBW;100000.000000;Hz\nTrace Mode;MAXHOLD;\nDetector;AUTOPEAK;\n"
        f"Trace 1:;;\nx-Unit;Hz;\ny-Unit;{unit};\nTransducer;{transducer};\nValues;11;\n"
        + rows("{x};-95.5;{y}")
    )


def zero_span(levels_dbm, duration_s, center_hz=433920000):
    times_s = [duration_s * index / len(levels_dbm) for index in range(len(levels_dbm))]
    return (
        f"Type;FSV-7;\nCenter Freq;{center_hz};Hz\nSpan;0;Hz\nStart;{center_hz};Hz\n"
        f"Stop;{center_hz};Hz\nRBW;1000000;Hz\nSWT;{duration_s};s\nTrace Mode;CLR/WRITE;\n"
        f"Detector;MAXPEAK;\nx-Unit;s;\ny-Unit;dBm;\nTransducer;OFF;\nValues;{len(times_s)};\n"
        + rows("{x:.7f};{y};", levels_dbm, times_s)
    )


TRACES = {
    "keysight-x-series": x_series(),
    "rohde-schwarz-ascii": rohde_schwarz(),
    "agilent-esa": (
        " 12/21/26   10:00:00,A:\\TRACE001.CSV\nTitle:   ,\nModel:   ,E4402B\n"
        "Span:   ,1000000,Hz\nResolution Bandwidth:  ,100000,Hz\nNum Points:   ,0011\n\n"
        ",Trace 1,Trace 2\nHz,dBm,dBm\n" + rows("{x}.000, {y:.5e}, -2.14748e+03")
    ),
    "keysight-n9340": (
        "File:\0,/bd0/A.CSV\0\nSystem Parameter:\0,Default Unit:dBm/Hz/s\0\n"
        "Ref\0,0.00dBm\0,Ref Offset\0,0.000000\0\nVBW\0,300000.0\0,AUTO\0,RBW\0,100000.0\0,AUTO\0\n"
        "Trace Data:(Unit:dBm)\0\nFrequency(Hz)\0,Trace1(VIEW)\0,\0\n" + rows("{x}\0,{y}\0,\0")
    ),
    "keysight-n934xc": (
        "#41234Machine Module,N9342C,CN0001\nY Axis Unit,dBm\nNumber of Points,11\n"
        "RBW,+1.0e+05,MAN\nApply Corrections,OFF\nAntenna Unit,OFF\nTrace Detector,Pos Peak,\n"
        "Trace Data\n" + rows("{x:+.9e},{y:+.9e},")
    ),
    "siglent": (
        "Machine Module,SSA3021X\nY Axis Unit,dBm\nNumber of Points,11\nSweep Time(s),0.02\n"
        "Start Frequency,433420000\nStop Frequency,434420000\nTrace Data\n" + rows("{x},{y}")
    ),
    "tektronix-rsa": (
        "Spectrum,12/21/2026 1:00:00 PM\n[Global Parameters]\nFrequency,433920000,Hz\n"
        "[Marker M0]\nFrequency,433.5,,MHz\nTrace 1,-20.0,,dBm\n[Parameters]\nSpan,1000000,Hz\n"
        "Resolution Bandwidth,100000,Hz\n[Trace Parameters]\nTrace 1\nDetection,PlusPeak,\n"
        "[Traces]\n[Trace]\nTrace 1,,dBm,-1,-1\nNumberPoints,11\nXStart,433420000,Hz\n"
        "XStop,434420000,Hz\n" + rows("{y},{x}")
    ),
    "rohde-schwarz-fsh": (
        "Name;Sweep;\nInstrument;FSH8 - 000000/008;\nSpan;1000000;Hz\nRef Offset;0,0;dB\n"
        "Trace Detector;Max Peak;\nPrimary Transducer;- - -;\nMarker 1;433500000;Hz\n;;\n"
        "Freq. [Hz];Magnitude [dBm]; \n" + rows("{x};{y}; ").replace(".", ",")
    ),
    "rigol": "Trace1,\nFreq,,Amp,,\n" + rows("   {x},Hz,   {y}, dBm,"),
    "plain": "Frequency (Hz),Level (dBm)\n" + rows("{x},{y}"),
}

_S2P = "400 {0} {1} {2} {0}\n500 {0} {3} {2} {0}\n"
_DB, _MA = ("-30 10", "-2 45", "-50 0", "-3 -135"), ("0.03 10", "0.794328 45", "0.003 0")

#: A cable that loses 2 dB at 400 MHz and 3 dB at 500 MHz.
CABLES = {
    "plain": "Frequency (MHz),Loss (dB)\n400,2\n500,3\n",
    "touchstone-db": "! cable\n# MHz S DB R 50\n" + _S2P.format(*_DB),
    "touchstone-ma": "  # mhz s ma r 50\n" + _S2P.format(*_MA, "0.707946 -135"),
    "touchstone-ri": "# MHZ RI\n" + _S2P.format("0 0", "0 0.794328", "0 0", "-0.707946 0"),
    "touchstone-defaults-and-noise": (
        "#\n.4 .1 0 .794328 9 .1 0 .1 0\n.5 .1 0 .707946 9 .1 0 .1 0\n.45 1.1 .2 30 .4\n"
    ),
    "touchstone-2": (
        "[Version] 2.0\n# MHz S DB R 50\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n"
        "[Number of Frequencies] 2\n[Network Data]\n400 -30 0 -50 0\n -2 0 -30 0\n"
        "500 -30 0 -50 0 -3 0 -30 0\n[Noise Data]\n450 1 .2 30 20\n[End]\n"
    ),
    "keysight": (
        'Amplitude Correction\n"Cable, 5 m"\n""\nA.02.00,N9020A\n\nFrequency Unit, MHz\n'
        "Antenna Unit,None\nFrequency Interpolation,Linear\nDATA\n400.000,2.000\n500.000,3.000\n"
    ),
    "keysight-in-hertz": "Amplitude Correction\n\n\n\n\nDATA\n400000000,2\n500000000,3\n",
    "transducer": (
        "sep=;\nType;RS_TransducerFactor;\nName;Cable\nXAxisScaling;LINEAR\nYAxisUnit;LEVEL_DB\n"
        "NoOfPoints;2\n400000000;2,000\n500000000;3,000\n"
    ),
    "network": (
        "# Version 1.00\n#\nfreq[Hz];Trc1_S11[dB];Trc2_S21[dB];\n"
        "4.0E+008;-3.0E+001;-2.0E+000;\n5.0E+008;-3.0E+001;-3.0E+000;\n"
    ),
    "network-complex": (
        "freq[Hz];re:Trc1_S21;im:Trc1_S21;\n4.0E+008;0;0.794328;\n5.0E+008;-0.707946;0;\n"
    ),
    "fieldfox": (
        "! FILETYPE CSV\n! DATA Freq,S11\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n400000000,-30\n"
        "500000000,-31\nEND\n! DATA Freq,S21\n! FREQ UNIT Hz\n! DATA UNIT dB\nBEGIN\n"
        "400000000,-2\n500000000,-3\nEND\n"
    ),
    "mpylab": (
        "# path\nFUNIT: MHz\nUNIT: dB\n400 -2 -2.2 -1.8\n500 [-3.2, 10] [-3, 11] [-2.8, 12]\n"
    ),
}


def workbook(**sheets):
    """The bytes of an xlsx file, from each sheet's rows."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(table):
                sheet.write_row(index, 0, row)
    return data.getvalue()


def sheet(rows, merged=(), name="in.xlsx"):
    """A cell is a value, a (number, format) pair, or a (formula, stored value) pair."""
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"in_memory": True}) as book:
        page = book.add_worksheet()
        for cells in merged:
            page.merge_range(cells, "")
        for line, row in enumerate(rows):
            for column, cell in enumerate(row):
                if not isinstance(cell, tuple):
                    page.write(line, column, cell)
                elif isinstance(cell[0], str):
                    page.write_formula(line, column, cell[0], None, cell[1])
                else:
                    page.write(line, column, cell[0], book.add_format({"num_format": cell[1]}))
    Path(name).write_bytes(data.getvalue())
    return name
