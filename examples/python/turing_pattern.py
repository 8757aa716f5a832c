"""A Turing pattern forms in time. The picture goes to turing_pattern.png.

In Schnakenberg's reaction the even state is stable without diffusion. Here the substrate diffuses forty times as fast as
the activator, so a small bump in one corner grows into spots.
"""

import matplotlib.pyplot as plt

import fixfem

result = fixfem.solve(
    constants={"a": 0.1, "b": 0.9},
    species={
        "activator": {"epsilon": 0.004, "reaction": "a - activator + activator^2*substrate", "flux": 0,
                      "initial_value": "a + b + 0.1*exp(-30*(x^2 + y^2))"},
        "substrate": {"epsilon": 0.16, "reaction": "b - activator^2*substrate", "flux": 0,
                      "initial_value": "b/(a + b)^2"},
    },
    end=24, output_times=[8, 16], tolerance=1e-2,
    quantities={"peak": "maximum(activator)"})

figure, panels = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
for time, panel in zip(result.times[1:], panels):
    result.plot(species="activator", time=time, ax=panel)
figure.savefig("turing_pattern.png")

series = result.series
for time, peak, bar in zip(series["time"], series["peak"], series["peak_error_estimate"]):
    print(f"t = {time:g}: the highest peak is {peak:.5f} +- {bar:.1g}")
