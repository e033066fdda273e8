"""Campaigns over the files that a case names."""

from stokesweep._commands.check import check

TRIANGLE = "0 0\n{0} 0\n0 {0}\n"


def test_outlines_are_relative_to_the_file_that_names_them(study):
    study.write("config/cases/own.dat", TRIANGLE.format(0.1))
    study.write("config/campaigns/own.dat", TRIANGLE.format(0.2))
    study.write("config/campaigns/other.dat", TRIANGLE.format(0.3))
    study.write(
        "config/cases/wedge.yaml",
        "domain: {shape: circle, radius: 1}\nbodies: [{shape: polygon, vertices: own.dat}]",
    )

    def sides(text):
        plan = study.plan(f"case: ../cases/wedge.yaml\n{text}")
        return [run.case["bodies"][0]["vertices"][1][0] for run in plan.runs]

    assert sides("") == [0.1]
    assert sides("sweep: {bodies.0.vertices: [own.dat, other.dat]}") == [0.2, 0.3]
    assert sides("set: {bodies: [{shape: polygon, vertices: other.dat}]}") == [0.3]


def test_frames_are_swept_and_remarks_reach_the_user(study):
    study.write("config/campaigns/spots.csv", "file,frame,x,y\na,0,0.1,0\na,1,0.2,0\nMean,,0.15,0")
    text = """
        set: {bodies.0: {file: spots.csv, radius: 0.1, where: {file: a}}}
        sweep: {bodies.0.where.frame: [0, 1]}
    """
    plan = study.plan(text)
    assert [run.case["bodies"][0]["center"][0] for run in plan.runs] == [0.1, 0.2]
    [remark] = plan.remarks
    assert "spots.csv, line 4: left out" in remark
    assert check(study.campaign(text), []).endswith(f"2 runs\nremark: {remark}")
