"""A real progressively censored test: 19 specimens of insulating fluid at 34 kV."""

from skcensor import NewUnit, ProgressiveTypeII, Quantile, Reliability, WeibullMLE, compare

# Minutes to each breakdown, and how many working specimens were withdrawn at it.
times = [0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35]
scheme = ProgressiveTypeII([0, 0, 3, 0, 3, 0, 0, 5])

model = WeibullMLE().fit(times, scheme)
print(model.summary())

ages = [0.5, 1, 5, 10]
table = model.conf_int(of=Reliability(ages))
table.insert(0, "reliability", model.reliability(ages))
print("\nReliability at t minutes, with 95% intervals")
print(table.round(3))

bound = model.conf_int(of=Quantile(0.1), side="lower")["lower"].item()
print(
    f"\nB10 life: {model.quantile(0.1):.3g} minutes, and at least {bound:.3g} with 95% confidence"
)
lower, upper = model.prediction_interval(NewUnit()).iloc[0]
print(f"A new specimen lasts {lower:.2g} to {upper:.3g} minutes with 95% probability")

print("\nOther families")
print(compare(times, scheme)[["n_params", "aic", "weight", "status"]].round(2))
