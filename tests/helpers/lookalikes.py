"""One planted waveform, written the way that each maker's software lays out its exports."""

import numpy as np

N = 60
DT = 2e-3
TIMES = -0.02 + DT * np.arange(N)
FIRST = np.round(3.2 * np.sin(np.arange(N) / 4 + 0.3), 3)
SECOND = np.round(0.8 * np.cos(np.arange(N) / 3) + 0.1, 3)


def rows(pattern):
    """`pattern` for each sample, with i, t, a, b, and ms, ma, mb for a thousand times those."""
    samples = enumerate(zip(TIMES, FIRST, SECOND, strict=True))
    return "".join(
        pattern.format(i=i, n=i + 1, t=t, a=a, b=b, ms=t * 1e3, ma=a * 1e3, mb=b * 1e3) + "\n"
        for i, (t, a, b) in samples
    )


def with_commas(text):
    return text.replace(".", ",")


def beside(*blocks):
    """Tektronix TDS: each channel's settings stand in columns at the left of its samples."""
    lines = []
    for i in range(N):
        cells = []
        for source, unit, values in blocks:
            notes = {
                0: f"Record Length,{N:e}",
                1: f"Sample Interval,{DT:e}",
                2: "Trigger Point,1.0e+01",
                6: f"Source,{source}",
                7: f"Vertical Units,{unit}",
                8: "Vertical Scale,1.0e+00",
                10: "Horizontal Units,s",
            }
            cells.append(f"{notes.get(i, ',')},,{TIMES[i]:016.12f},{values[i]:10.5f},")
        lines.append(",".join(cells))
    return "\n".join(lines) + "\n"


def keithley_buffer():
    head = "Style,Standard\nCount,60\nBase Time,12/31/2023 23:59:59.950000\n"
    head += "Index,Reading,Unit,Range Digits,Disp Digits,Math,Date,Time,Fractional Seconds\n"
    for i, value in enumerate(FIRST):
        clock = "12/31/2023,23:59:59" if i < 25 else "01/01/2024,00:00:00"
        head += f"{i + 1},{value},Amp DC,10,6.5,F,{clock},.{(950 + 2 * i) % 1000:03}000\n"
    return head


LVM = """LabVIEW Measurement\t
Writer_Version\t2
Separator\tTab
Date\t2024/03/01
Time\t10:11:12.5
***End_of_Header***\t
\t
Channels\t2\t\t
Samples\t60\t60\t
Y_Unit_Label\tVolts\tAmps\t
X_Dimension\tTime\tTime\t
X0\t0.0E+0\t0.0E+0\t
Delta_X\t0.002000\t0.002000\t
***End_of_Header***\t\t\t
X_Value\tVoltage\tCurrent\tComment
"""
V, VV, VA = {"CH1": "V"}, {"CH1": "V", "CH2": "V"}, {"CH1": "V", "CH2": "A"}

# name: (text, the unit of each channel by its name)
EXPORTS = {
    "rigol index": (
        "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-2.0e-02,2.0e-03\n" + rows("{i},{a},{b},"),
        VV,
    ),
    "rigol memory": ("CH1V,CH2A,t0 =-2.0e-02, tInc = 2.0e-03,\n" + rows("{a:e},{b:e},,"), VA),
    "rigol memory, one channel": ("CH1V,t0 =-2.0e-02, tInc = 2.0e-03,\n" + rows("{a:e},,"), V),
    "rigol mso5000": (
        "Time(s),CH1(V),t0 = -0.02s, tInc = 0.002,\n" + rows("{t:e},{a:e},,"),
        V,
    ),
    "rigol ds1000e": ("X,CH1,CH2,\nSecond,Volt,Volt,\n" + rows("{t:e},{a:e},{b:e},"), VV),
    "tektronix tds": (beside(("CH1", "V", FIRST)), V),
    "tektronix tds, side by side": (beside(("CH1", "V", FIRST), ("CH2", "A", SECOND)), VA),
    "tektronix tds5000": (
        rows(",,,{t:e},{a}")
        .replace(",,,", '"Record Length",60,"Points",', 1)
        .replace(",,,", '"Sample Interval",2e-3,s,', 1)
        .replace(",,,", '"Trigger Point",10,"Samples",', 1),
        {"CH1": ""},
    ),
    "tektronix mso5": (
        "Model,MSO54\n\nChannel,CH1,,Channel,CH2\nHorizontal Units,s,,Horizontal Units,s\n"
        "Sample Interval,2e-3,,Sample Interval,2e-3\nRecord Length,60,,Record Length,60\n"
        "Vertical Units,V,,Vertical Units,A\n,,,,\nLabels,,,Labels,\nTIME,CH1,,TIME,CH2\n"
        + rows("{t:e},{a},,{t:e},{b}"),
        VA,
    ),
    "tektronix tbs2000": (
        "Model,TBS2104\nHorizontal Units,S,\nSample Interval,0.002,\nRecord Length,60,\n"
        "Vertical Units,V,A\nVertical Scale,1,0.2\n,,\nLabel,,\nTIME,CH1,CH2\n"
        + rows("{t:.4e},{a},{b}"),
        VA,
    ),
    "siglent long": (
        "Record Length,Analog:60\nSample Interval,CH1:0.002 CH2:0.002\n"
        "Vertical Units,CH1:V CH2:A,,\nVertical Scale,CH1:1.00 CH2:0.20,,\nHorizontal Units,us\n"
        "Model Number,SDS1104X-E\nSource,CH1,CH2\nSecond,Value,Value\n" + rows("{t:.9f},{a},{b}"),
        VA,
    ),
    "lecroy": (
        "LECROYWR204,51184,Waveform\nSegments,1,SegmentSize,60\n"
        "Segment,TrigTime,TimeSinceSegment1\n#1,22-Jan-2024 11:35:11,0\nTime,Ampl\n"
        + rows("{t:.6g},{a}"),
        {"Ampl": ""},
    ),
    "rohde & schwarz": (
        "in s,C1 in V,C2 in A\n" + rows("{t:E},{a:E},{b:E}"),
        {"C1": "V", "C2": "A"},
    ),
    "hantek": (
        "#timebase=20000000000(ps)\n,#voltbase=1000000(uV)\n#size=60\n" + rows("{t:.8f},{a}"),
        {"CH1": ""},
    ),
    "hantek usb": ("#CHANNEL:CH1\n#CLOCK=500Hz\n#SIZE=60\n#UNITS:V\n\n" + rows("{a}"), V),
    "yokogawa": (
        '"Header Size",12\n"Model Name","DLM2000"\n"TraceName","CH1 ","CH2 "\n"BlockSize",60,60\n'
        '"VUnit","V ","A "\n"SampleRate",500.0,500.0\n"HResolution",2.0E-03,2.0E-03\n'
        '"HOffset",-2.0E-02,-2.0E-02\n"HUnit","s ","s "\n"DisplayPointNo.",1,1\n'
        '"Date","2024/03/01","2024/03/01"\n"Time","12:33:56.1","12:33:56.1"\n\n'
        + rows(" ,{a:E},{b:E},"),
        VA,
    ),
    "keysight": (
        "x-axis,1,3\nsecond,Volt,Ampere\n-24.0E-03,,\n-22.0E-03,,\n" + rows("{t:+E},{a:+E},{b:+E}"),
        {"1": "V", "3": "A"},
    ),
    "owon": (
        "Channel    :,CH1,CH2\nPK-PK   :,6.4V,1.6V\nTime interval  :,2000.0uS,2000.0uS\n,\n"
        "index,CH1_Voltage(mV),CH2_Voltage(mV)\n" + rows("{n},{ma:.0f},{mb:.0f}"),
        VV,
    ),
    "owon usb": (
        "#,Time(ms),CH1(mV)\n"
        + "".join(f"{i},{20 - 2 * i}.0,{v * 1e3:.2f}\n" for i, v in enumerate(FIRST)),
        V,
    ),
    "gw instek": (
        "Memory Length,60,\nSource,CH1,\nVertical Units,V,\nHorizontal Units,S,\n"
        "Sampling Period,2.0E-03,\nFirmware,V1.2,\nMode,Detail,\nWaveform Data,\n"
        + rows("{t:e},{a:e},"),
        V,
    ),
    "gw instek, dated": (
        "Source,CH1,\nVertical Units,V,\nSampling Period,2.0E-03,\nTime,03-Mar-25 10:11:12,\n"
        "Mode,Detail,\nWaveform Data,\n" + rows("{a:e},"),
        {"Waveform Data": "V"},
    ),
    "indented, with # for a unit": (
        "CURVE\tTABLE\n\tPt\tT\tVf\n\t#\ts\tmV\n" + rows("\t{n}\t{t}\t{ma}"),
        {"Vf": "V"},
    ),
    "russian": (
        "Время, мс;Напряжение, мВ;Ток, А\n" + with_commas(rows("{ms:.1f};{ma};{b}")),
        {"Напряжение": "V", "Ток": "A"},
    ),
    "japanese": ("時間[ミリ秒],電圧[V]\n" + rows("{ms:.1f},{a}"), {"電圧": "V"}),
    "chinese words": ("时间（毫秒）,电压（毫伏）\n" + rows("{ms:.1f},{ma}"), {"电压": "V"}),
    "picoscope": (
        "Time;Channel A;Channel B\n(ms);(V);(mV)\n\n" + with_commas(rows("{ms:.4f};{a};{mb:.2f}")),
        {"Channel A": "V", "Channel B": "V"},
    ),
    "digilent": (
        "#Digilent WaveForms\n#Sample rate: 500Hz\n#Period: 25 ms\n\nTime (s),Channel 1 (V)\n"
        + rows("{t},{a}"),
        {"Channel 1": "V"},
    ),
    "ni, comma twice over": (
        'Timestamp,02/05/2024 09:55:28\nInterval,0,002\nChannel name,"Input 0"\nUnit,"V"\n'
        + with_commas(rows("{t:.3g},{a}")),
        {"Input 0": "V"},
    ),
    "labview": (LVM + rows("\t{a}\t{b}"), {"Voltage": "V", "Current": "A"}),
    "labview, German": (
        with_commas(LVM + rows("{t:f}\t{a}\t{b}")),
        {"Voltage": "V", "Current": "A"},
    ),
    "labview, empty channels": (
        "Notes\tvalid for 2 of 3\nX_Value\tU (V)\tUntitled 1\tI (A)\n" + rows("{t:f}\t{a}\t\t{b}"),
        {"U": "V", "I": "A"},
    ),
    "labview graph": (
        "Time (s) - Plot 0\tAmplitude (V) - Plot 0\n" + rows("{t:.3f}\t{a}"),
        {"Amplitude - Plot 0": "V"},
    ),
    "keithley buffer": (keithley_buffer(), {"Reading": "A"}),
    "keithley kickstart": (
        "KickStart,2.11\nNPLC,0.01\nCount,60\n\nIndex,Time (s),Current (A)\n"
        + rows("{n},{t:.6f},{a}"),
        {"Current": "A"},
    ),
    "origin": (
        "Time\tVoltage\tCurrent\nms\tmV\tmA\n\tPTFE on nylon\t10 N\n"
        + rows("{ms:.0f}\t{ma:.0f}\t{mb:.0f}"),
        {"Voltage": "V", "Current": "A"},
    ),
    "excel sep line": ("sep=;\nZeit [s];U [V]\n" + with_commas(rows("{t:.3f};{a}")), {"U": "V"}),
    "excel quoted commas": (
        'Time (s),"Load, 10 M (V)"\n' + with_commas(rows('"{t:.3f}","{a}"')),
        {"Load, 10 M": "V"},
    ),
    "pandas": (",time_ms,current_mA\n" + rows("{i},{ms:.1f},{ma:.1f}"), {"current": "A"}),
    "r": ('"t/s" "U/V"\n' + rows('"{n}" {t:.3f} {a}'), {"U": "V"}),
    "numpy": ("# Time (s) Voltage (mV)\n" + rows("{t:.18e} {ma:.18e}"), {"Voltage": "V"}),
    "aligned": (
        "   Time (ms)    Open circuit (V)\n" + rows("{ms:12.1f}{a:14.3f}"),
        {"Open circuit": "V"},
    ),
    "ltspice": (
        "time\tV(out)\tI(R1)\n" + rows("{t:e}\t{a:e}\t{b:e}"),
        {"V(out)": "V", "I(R1)": "A"},
    ),
    "time last": ("Voltage (V),Time (s)\n" + rows("{a},{t:.3f}"), {"Voltage": "V"}),
    "units in cells": ("t,U\n" + rows("{ms:.0f} ms,{ma:.0f} mV"), {"U": "V"}),
    "units in a column": (
        "Time (s),Reading,Unit\n" + rows("{t:.3f},{ma:.0f},mV"),
        {"Reading": "V"},
    ),
    "chinese": ("时间（ms）,电压（mV）\n" + rows("{ms:.0f},{ma:.0f}"), {"电压": "V"}),
    "bare": (rows("{t:.3f},{a},{b}"), {"CH1": "", "CH2": ""}),
}
