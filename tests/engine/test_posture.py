import numpy as np

from benchmarks.posture import PAPER, measure


def test_the_indices_answer_sixty_real_tilts_as_the_papers_report(data):
    kinds, medians, ks = measure(data / "posture")
    change = {field: pairs[:, 1] - pairs[:, 0] for field, pairs in medians.items()}
    assert len(kinds) == 60
    for field, least in {"sai": 48, "sai_kalman": 48, "csi": 57}.items():
        assert (change[field] > 0).sum() >= least, field
    for field, least in {"pai": 46, "pai_kalman": 44, "cpi": 57}.items():
        assert (change[field] < 0).sum() >= least, field
    for field, table in PAPER.items():
        for kind, published in table.items():
            np.testing.assert_allclose(np.median(medians[field][kinds == kind], axis=0), published, atol=4)
    assert np.median(ks) <= 0.035
