"""One night in the forms that scoring programs write."""

from datetime import datetime, timedelta
from itertools import groupby

import edfio
import numpy as np
import openpyxl

START = datetime(2024, 3, 5, 23, 45)
FORTY_MINUTES = ["W"] * 20 + ["N1"] * 4 + ["N2"] * 16 + ["N3"] * 20 + ["N2"] * 6 + ["REM"] * 10 + ["W"] * 4


def bouts(stages):
    onset_s = 0
    for stage, run in groupby(stages):
        end_s = onset_s + 30 * len(list(run))
        yield stage, onset_s, end_s
        onset_s = end_s


def named(stage, nrem="N"):
    return {"W": "Wake", "REM": "REM"}.get(stage, nrem + stage[1:])


def domino(stages, start=START):
    rows = (f"{start + timedelta(seconds=30 * at):%H:%M:%S},000; {named(stage)}\n" for at, stage in enumerate(stages))
    return (
        f"Signal ID: SchlafProfil\\profil\nStart Time: {start:%d.%m.%Y %H:%M:%S}\nUnit: \nSignal Type: Discret\n"
        f"Events list: N3,N2,N1,REM,Wake,Movement\nRate: 30 s\n\n{''.join(rows)}"
    )


def ends(stages):
    return "".join(f"{named(stage)}\t{end_s:.1f}\n" for stage, _, end_s in bouts(stages))


def visbrain(stages):
    return f"*Duration_sec\t{30.0 * len(stages)}\n*Datafile\tnight.edf\n{ends(stages)}"


def alice(stages, session=""):
    rows = "".join(f'<Stage Type="{named(stage, "NonREM")}" Start="{at_s}" />' for stage, at_s, _ in bouts(stages))
    return (
        '<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd"><Acquisition><Sessions><Session>'
        f"<RecordingStart>{START.isoformat()}</RecordingStart><Duration>{30 * len(stages)}</Duration>{session}"
        "</Session></Sessions></Acquisition><ScoringData><StagingData><MachineStaging><NeuroAdultAASMStaging>"
        '<Stage Type="REM" Start="0" /></NeuroAdultAASMStaging></MachineStaging>'
        f"<UserStaging><NeuroAdultAASMStaging>{rows}</NeuroAdultAASMStaging></UserStaging>"
        "</StagingData></ScoringData></PatientStudy>"
    )


def wonambi(stages, bookmarks=""):
    rows = "".join(
        f"<epoch><epoch_start>{30 * at}</epoch_start><epoch_end>{30 * at + 30}</epoch_end>"
        f"<stage>{named(stage, 'NREM')}</stage><quality>Good</quality></epoch>"
        for at, stage in enumerate(stages)
    )
    return (
        f'<annotations version="5"><dataset><start_time>{START.isoformat()}</start_time></dataset><rater name="a">'
        f"<bookmarks>{bookmarks}</bookmarks><events/><stages>{rows}</stages></rater></annotations>"
    )


def luna(stages):
    rows = (f"{stage}\t{onset_s}\t+{end_s - onset_s}\n" for stage, onset_s, end_s in bouts(stages))
    return "class\tstart\tstop\n" + "".join(rows)


TEXT_FORMS = {"domino.txt": domino, "visbrain.txt": visbrain, "a.rml": alice, "w.xml": wonambi, "luna.annot": luna}


def write_workbook(path, rows, **other_sheets):
    workbook = openpyxl.Workbook()
    for row in rows:
        workbook.active.append(row)
    for name, its_rows in other_sheets.items():
        sheet = workbook.create_sheet(name)
        for row in its_rows:
            sheet.append(row)
    workbook.save(path)
    return path


def clock_rows(stages):
    return [("Time", "Stage"), *((START + timedelta(seconds=30 * at), stage) for at, stage in enumerate(stages))]


def write_recording(path, duration_s=240, annotations=()):
    noise = np.random.default_rng(0).normal(0, 20, duration_s * 100)
    edfio.Edf(
        [edfio.EdfSignal(noise, 100, label="EEG C4-M1", physical_dimension="uV")],
        recording=edfio.Recording(startdate=START.date()),
        starttime=START.time(),
        annotations=[edfio.EdfAnnotation(*annotation) for annotation in annotations],
    ).write(path)
    return path
