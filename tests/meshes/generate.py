#!/usr/bin/env python3
"""Regenerates the test meshes and cases/meshes/cylinder.msh. Needs Gmsh's Python module (`pip install gmsh`)."""

import os
import zlib
from pathlib import Path

import gmsh

V2 = {"MshFileVersion": 2.2}
BINARY = {"Binary": 1}
SERENDIPITY = {"SecondOrderIncomplete": 1}
NODE_SETS = {"SaveGroupsOfNodes": 1, "SaveGroupsOfElements": 0}


def write(name, source, order, constants=None, options=None, partitions=0):
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 2)
    for key, value in (constants or {}).items():
        gmsh.parser.setNumber(key, [value])
    gmsh.merge(f"{source}.geo")
    for key, value in {"ElementOrder": order, **(options or {})}.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    if partitions:
        gmsh.model.mesh.partition(partitions)
    gmsh.write(name)
    gmsh.finalize()


def write_element_types():
    """Lists each type's number, figure, order and node count, and a checksum of where its nodes sit in the lattice."""
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Verbosity", 1)
    lines = []
    spans = [(1, 33), (36, 66), (71, 75), (79, 83), (92, 105), (118, 131), (137, 137)]
    for number in (number for first, last in spans for number in range(first, last + 1)):
        name, dimension, order, count, xi, _ = gmsh.model.mesh.getElementProperties(number)
        figure = name.split()[0].lower()
        checksum = 0
        if figure in ("quadrilateral", "hexahedron"):
            index = [round((x + 1) * order / 2) for x in xi]
            places = [sum(index[i * dimension + d] * (order + 1) ** d for d in range(dimension)) for i in range(count)]
            checksum = zlib.crc32(str(places).encode())
        lines.append(f"{number} {figure} {max(order, 1)} {count} {checksum}\n")
    gmsh.finalize()
    Path("element-types.txt").write_text("".join(lines))


os.chdir(Path(__file__).parent)
write_element_types()
write("../../cases/meshes/cylinder.msh", "../../cases/meshes/cylinder", 2)

for source in ("sector", "bend"):
    write(f"{source}.msh", source, 2)
    write(f"{source}-binary.msh", source, 2, options={**BINARY, "SaveParametric": 1})
    write(f"{source}-v2.msh", source, 2, options={**V2, "SaveParametric": 1})
    write(f"{source}-v2-binary.msh", source, 2, options={**V2, **BINARY})
    write(f"{source}.inp", source, 2, options={"SaveGroupsOfNodes": 1})
    write(f"{source}-node-sets.inp", source, 2, options=NODE_SETS)
    write(f"{source}-serendipity.msh", source, 2, options=SERENDIPITY)
    write(f"{source}-serendipity.inp", source, 2, options=SERENDIPITY)
    write(f"{source}-order4-serendipity.inp", source, 4, {"layers": 1}, SERENDIPITY)
    write(f"{source}-simplices.msh", source, 1, {"recombine": 0})
write("sector-order1.msh", "sector", 1)
write("sector-order3.inp", "sector", 3)
write("sector-order10.msh", "sector", 10, {"around": 2, "across": 1}, BINARY)
write("sector-partitioned.msh", "sector", 2, partitions=2)
write("sector-rotational.msh", "sector", 1, {"rotational": 1})
write("bend-order4.msh", "bend", 4, {"layers": 1}, BINARY)

write("periodic-square.msh", "periodic-square", 3)
write("periodic-square-v2-binary.msh", "periodic-square", 2, options={**V2, **BINARY})
write("periodic-square-1.msh", "periodic-square", 3, {"cells": 1}, SERENDIPITY)
write("periodic-square-2.msh", "periodic-square", 1, {"cells": 2}, V2)
write("periodic-cube.msh", "periodic-cube", 2, options=BINARY)
write("periodic-cube-v2.msh", "periodic-cube", 1, options=V2)
write("periodic-slab.msh", "periodic-slab", 2)
write("periodic-cube-channel.msh", "periodic-cube", 1, {"walls": 1, "named": 0})
write("periodic-cube-partitioned.msh", "periodic-cube", 1, {"walls": 1}, partitions=2)

write("hanging.msh", "hanging", 1)
write("hanging-3d.msh", "hanging", 1, {"solid": 1})
