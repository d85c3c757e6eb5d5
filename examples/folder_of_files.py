"""From a folder of files such as `PTFE_2Hz_10N_3.csv` to a table and a figure.

Run it as: python folder_of_files.py FOLDER
Or open it in VS Code, Spyder or Jupyter, where each `# %%` starts a cell, and type in the folder.
"""

# %% Analyse every file. Its conditions come from its name.
import sys

from tenglab import Study
from tenglab.analysis import peak_values

folder = sys.argv[1]
study = Study.of_files(folder, peak_values)  # or add: pattern="{sample}_{frequency}_*_{repeat}"
print(study)

# %% Read what went wrong, before trusting the rest.
for entry in study.entries:
    for remark in filter(None, (entry.error, *entry.warnings)):
        print(f"{entry.file.name}: {remark}")

# %% A pandas frame has a row for each file, in SI units.
frame = study.to_frame()
print(frame.pivot_table("peak_to_peak", index="frequency", columns="sample").round(1))

# %% The figure is matplotlib's, so restyle it as you like.
figure = study.plot("peak_to_peak")  # against each condition that varies
figure.axes[0].grid(alpha=0.3)
figure.savefig("peak_to_peak.pdf")

# %% The table, with a summary of the repeats.
study.save_table("peaks.xlsx", force=True)
