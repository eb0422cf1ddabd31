"""Time training steps of Sun and Demanet's network in PyTorch, on one thread.

Arguments: input samples, output samples, filter taps, batch size, steps. Prints
the number of weights, then the fastest step's CPU seconds with oneDNN and without.
"""

import sys
import time

import torch
from torch import nn


def build(samples: int, outputs: int, taps: int) -> nn.Sequential:
    layers: list[nn.Module] = []
    before = 1
    for channels in (128, 64, 128, 64, 32):
        layers += [nn.Conv1d(before, channels, taps, padding=taps // 2), nn.PReLU(channels), nn.BatchNorm1d(channels)]
        if before == 1:
            layers.append(nn.Dropout(0.5))
        before = channels
    return nn.Sequential(*layers, nn.Flatten(), nn.Linear(before * samples, outputs))


def fastest_step(network: nn.Sequential, x: torch.Tensor, target: torch.Tensor, steps: int) -> float:
    optimizer = torch.optim.Adam(network.parameters())
    seconds: list[float] = []
    for _ in range(steps):
        began = time.process_time()
        optimizer.zero_grad()
        nn.functional.mse_loss(network(x), target).backward()
        optimizer.step()
        seconds.append(time.process_time() - began)
    return min(seconds)


def main() -> None:
    samples, outputs, taps, batch, steps = map(int, sys.argv[1:])
    torch.set_num_threads(1)
    network = build(samples, outputs, taps)
    x, target = torch.randn(batch, 1, samples), torch.randn(batch, outputs)
    print(sum(values.numel() for values in network.state_dict().values() if values.is_floating_point()))
    for one_dnn in (True, False):
        torch.backends.mkldnn.enabled = one_dnn
        print(fastest_step(network, x, target, steps))


main()
