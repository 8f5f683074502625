"""A rover must drive from S to its base B. The short way runs along a cliff, and there are gusts.

Run as `python models/rover.py [OUT.v]`. In each step the rover drives one cell or two, and then a
gust may push it one cell in any direction. Once over the cliff (#) it is stuck for good.
"""

import sys

import bddsynth as bs

MAP = [
    "................",
    "................",
    "................",
    "................",
    "S.............B.",
    "..##########....",
    ".############...",
    "################",
]
HEADINGS = [(">", 1, 0), ("v", 0, 1), ("<", -1, 0), ("^", 0, -1)]


def cells(symbol):
    return [(x, y) for y, row in enumerate(MAP) for x, here in enumerate(row) if here == symbol]


def among(symbol, x, y):
    return bs.concat(*((x == column) & (y == row) for column, row in cells(symbol))).any()


def drive(x, y, heading):
    """The next cell on that heading, unless the rover is stuck or at the edge of the map."""
    east, south, west, north = ((heading == way) & ~among("#", x, y) for way in range(4))
    return (
        (x + (east & ~x.all()) - (west & x.any())).resize(len(x)),
        (y + (south & ~y.all()) - (north & y.any())).resize(len(y)),
    )


def problem():
    plant = bs.Circuit("rover")
    heading, fast = plant.control("heading", 2), plant.control("fast")
    ((start_x, start_y),) = cells("S")
    x, y = plant.register("x", 4, init=start_x), plant.register("y", 3, init=start_y)
    near = drive(x, y, heading)
    for register, one_cell, two_cells in zip((x, y), near, drive(*near, heading), strict=True):
        plant.next(register, bs.mux(fast, two_cells, one_cell))
    plant.output("home", among("B", x, y))
    return {
        "plant": plant,
        "objective": bs.Reach("home"),
        "disturbance": bs.Ball(1),
        "metric": bs.L1(),
    }


def route(plant, controller):
    """The map with the way taken in calm weather, and its length."""
    run = bs.simulate(plant, controller)
    steps = run["home"].index(1)
    drawn = [list(row) for row in MAP]
    moves = zip(run["x"], run["y"], run["heading"], run["fast"], strict=True)
    for x, y, heading, fast in list(moves)[:steps]:
        arrow, east, south = HEADINGS[heading]
        for column, row in [(x, y), (x + east * fast, y + south * fast)]:
            if (column, row) in cells("."):
                drawn[row][column] = arrow
    return [" ".join(row) for row in drawn], steps


def main(path="rover_controller.v"):
    rover = problem()
    robust = bs.synthesize(**rover).controller
    shortest = bs.shortest_path(rover["plant"], rover["objective"], rover["disturbance"])
    columns = []
    for title, controller in (("Shortest path", shortest), ("Most robust", robust)):
        picture, steps = route(rover["plant"], controller)
        radius = bs.verify(strategy=controller, **rover).radius
        columns.append([f"{title}: {steps} steps, radius {radius}", "", *picture])
    for left, right in zip(*columns, strict=True):
        print(f"{left:40}{right}".rstrip())
    robust.write(path)
    print("\nThe radius is how near B the rover is sure to get, whatever the gusts do.")
    print(f"The robust controller is in {path}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
