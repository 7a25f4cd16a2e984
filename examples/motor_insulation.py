"""An accelerated life test: extrapolate motor insulation, tested at 150 to 220 °C, to 130 °C."""

import pandas as pd
from sklearn.pipeline import make_pipeline

from skcensor import AFTRegressor, Arrhenius, Quantile, make_target
from skcensor.datasets import load_motor_insulation

motors = load_motor_insulation().frame
X, y = motors[["temperature"]], make_target(motors["time"], motors["event"])
in_service = pd.DataFrame({"temperature": [130]})

# Seventeen failures do not settle the family, so a cautious claim takes the lower of two bounds.
for family in ("lognormal", "weibull"):
    pipeline = make_pipeline(Arrhenius(), AFTRegressor(family)).set_output(transform="pandas")
    model = pipeline.fit(X, y)[-1]
    stress = pipeline[:-1].transform(in_service)
    bound = model.conf_int(of=Quantile(0.1), X=stress, side="lower")["lower"].item()
    print(model.summary(), end="\n\n")
    print(f"Activation energy: {model.coef_[0]:.3f} eV")
    print(f"Median life at 130 °C: {pipeline.predict(in_service).item():,.0f} h")
    print(f"B10 life at 130 °C: {model.predict_quantile(stress, 0.1).item():,.0f} h")
    print(f"95% lower bound on B10: {bound:,.0f} h", end="\n\n")
