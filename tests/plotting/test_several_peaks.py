from skcensor import KwWeibullMLE, Reliability, datasets
from skcensor.plotting import plot_profile


def test_the_profile_plot_gives_the_interval_of_conf_int():
    model = KwWeibullMLE().fit(datasets.load_air_conditioning().sample)
    lower, upper = model.conf_int(of=Reliability(50), method="profile").iloc[0]
    labels = plot_profile(model, Reliability(50)).get_legend_handles_labels()[1]
    assert f"95% profile interval: {lower:.3g} to {upper:.3g}" in labels
