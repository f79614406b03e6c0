"""Writes small STEP files: boxes and discs, as products with instances and units."""

import re

import numpy as np
from formats.cad_samples import CORNERS, QUADS


def _reals(numbers):
    return "(" + ",".join(f"{float(number):.12E}" for number in numbers) + ")"


_STYLE_CHAIN = [
    "FILL_AREA_STYLE_COLOUR('',{})",
    "FILL_AREA_STYLE('',({}))",
    "SURFACE_STYLE_FILL_AREA({})",
    "SURFACE_SIDE_STYLE('',({}))",
    "SURFACE_STYLE_USAGE(.BOTH.,{})",
    "PRESENTATION_STYLE_ASSIGNMENT(({}))",
]
SCHEMAS = {
    "AP203": "CONFIG_CONTROL_DESIGN",
    "AP214": "AUTOMOTIVE_DESIGN",
    "AP242": "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF { 1 0 10303 442 1 1 4 }",
}


class StepWriter:
    def __init__(self, unit="mm", protocol="AP214"):
        self._protocol = protocol
        self._entities = []
        self._application = self._add("APPLICATION_CONTEXT('automotive design')")
        self.use_unit(unit)
        self._root = self.product("assembly", [])

    def use_unit(self, unit):
        """Applies to the products that follow. None declares no length unit."""
        prefix = "$" if unit == "m" else ".MILLI."
        units = [
            self._add("(NAMED_UNIT(*) PLANE_ANGLE_UNIT() SI_UNIT($,.RADIAN.))"),
            self._add("(NAMED_UNIT(*) SI_UNIT($,.STERADIAN.) SOLID_ANGLE_UNIT())"),
        ]
        if unit is not None:
            units.append(self._add(f"(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT({prefix},.METRE.))"))
        if unit == "in":
            inch = self._add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{units.pop()})")
            length = self._add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
            units.append(self._add(f"(CONVERSION_BASED_UNIT('INCH',{inch}) LENGTH_UNIT() NAMED_UNIT({length}))"))
        self._context = self._add(
            f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT(({','.join(units)}))"
            " REPRESENTATION_CONTEXT('',''))"
        )

    def box(self, size, low=(0, 0, 0), name=""):
        return self.polyhedron(CORNERS * size + low, QUADS, name)

    def polyhedron(self, points, polygons, name=""):
        vertices = [self._vertex(point) for point in points]
        edges, faces = {}, []
        for polygon in polygons.tolist():
            loop = []
            for start, end in zip(polygon, polygon[1:] + polygon[:1]):
                if (end, start) in edges:
                    loop.append((edges[end, start], False))
                else:
                    line = self._line(points[start], points[end] - points[start])
                    edges[start, end] = self._edge(vertices[start], vertices[end], line)
                    loop.append((edges[start, end], True))
            a, b, c = points[polygon[:3]]
            faces.append(self._face(f"PLANE('',{self._axes(a, np.cross(b - a, c - a), b - a)})", loop))
        return self._solid(faces, name)

    def tessellated(self, points, triangles, name=""):
        """A solid as AP242 may hold it: triangles, with no exact surfaces."""
        corners = self._add(f"COORDINATES_LIST('',{len(points)},({','.join(map(_reals, points))}))")
        rows = ",".join(f"({a},{b},{c})" for a, b, c in triangles + 1)
        face = self._add(f"TRIANGULATED_FACE('',{corners},{len(points)},(),$,(),({rows}))")
        return self._add(f"TESSELLATED_SOLID('{name}',({face}),$)")

    def disc(self, radius, height):
        low, high = self._vertex((radius, 0, 0)), self._vertex((radius, 0, height))
        bottom = self._edge(low, low, self._add(f"CIRCLE('',{self._axes()},{radius:.12E})"))
        top = self._edge(high, high, self._add(f"CIRCLE('',{self._axes((0, 0, height))},{radius:.12E})"))
        seam = self._edge(low, high, self._line((radius, 0, 0), (0, 0, 1)))
        side = [(bottom, True), (seam, True), (top, False), (seam, False)]
        faces = [
            self._face(f"CYLINDRICAL_SURFACE('',{self._axes()},{radius:.12E})", side),
            self._face(f"PLANE('',{self._axes(z=(0, 0, -1))})", [(bottom, False)]),
            self._face(f"PLANE('',{self._axes((0, 0, height))})", [(top, True)]),
        ]
        return self._solid(faces, "")

    def product(self, name, solids, number=None, description=""):
        origin = self._axes()
        kind = "ADVANCED_BREP_SHAPE_REPRESENTATION" if solids else "SHAPE_REPRESENTATION"
        if solids and self._entities[int(solids[0][1:]) - 1].startswith("TESSELLATED"):
            kind = "TESSELLATED_SHAPE_REPRESENTATION"
        shape = self._add(f"{kind}('',({','.join([origin, *solids])}),{self._context})")
        old = self._protocol == "AP203"
        context = self._add(f"{'MECHANICAL' if old else 'PRODUCT'}_CONTEXT('',{self._application},'mechanical')")
        product = self._add(f"PRODUCT('{number or name}','{name}','{description}',({context}))")
        version = f"_WITH_SPECIFIED_SOURCE('','',{product},.MADE.)" if old else f"('','',{product})"
        formation = self._add(f"PRODUCT_DEFINITION_FORMATION{version}")
        stage = self._add(
            f"{'DESIGN' if old else 'PRODUCT_DEFINITION'}_CONTEXT('part definition',{self._application},'design')"
        )
        definition = self._add(f"PRODUCT_DEFINITION('design','',{formation},{stage})")
        definition_shape = self._add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
        self._add(f"SHAPE_DEFINITION_REPRESENTATION({definition_shape},{shape})")
        return definition, shape, origin

    def place(self, product, at=(0, 0, 0), x=(1, 0, 0), parent=None, z=(0, 0, 1), mirrored=False, name=""):
        """A mirrored instance has its y reversed."""
        (definition, shape, origin), (parent_definition, parent_shape, _) = product, parent or self._root
        label = f"NAUO{len(self._entities)}"
        usage = self._add(f"NEXT_ASSEMBLY_USAGE_OCCURRENCE('{label}','{name}','',{parent_definition},{definition},$)")
        if mirrored:
            across = f"{self._direction(x)},{self._direction(np.cross(x, z))},{self._point(at)},1.,{self._direction(z)}"
            transform = self._add(f"CARTESIAN_TRANSFORMATION_OPERATOR_3D('','','',{across})")
        else:
            transform = self._add(f"ITEM_DEFINED_TRANSFORMATION('','',{origin},{self._axes(at, z, x)})")
        relation = self._add(
            f"(REPRESENTATION_RELATIONSHIP('','',{shape},{parent_shape})"
            f" REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION({transform}) SHAPE_REPRESENTATION_RELATIONSHIP())"
        )
        usage_shape = self._add(f"PRODUCT_DEFINITION_SHAPE('','',{usage})")
        self._add(f"CONTEXT_DEPENDENT_SHAPE_REPRESENTATION({relation},{usage_shape})")

    def square(self, side, name):
        """An open surface of one face."""
        solid = self.polyhedron(CORNERS * side, QUADS[:1])
        shell = self._add(f"OPEN_SHELL('',({self.first_face(solid)}))")
        return self._add(f"SHELL_BASED_SURFACE_MODEL('{name}',({shell}))")

    def first_face(self, solid):
        shell = re.search(r"#(\d+)", self._entities[int(solid[1:]) - 1])[1]
        return re.search(r"#\d+", self._entities[int(shell) - 1])[0]

    def paint(self, colours):
        styled = []
        for item, colour in colours.items():
            style = self._add(f"COLOUR_RGB('',{_reals(colour)[1:]}")
            for wrapper in _STYLE_CHAIN:
                style = self._add(wrapper.format(style))
            styled.append(self._add(f"STYLED_ITEM('',({style}),{item})"))
        self._add(f"MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION('',({','.join(styled)}),{self._context})")

    def give_material(self, product, name, grams_per_cubic_centimetre=None):
        items = {"material name": f"DESCRIPTIVE_REPRESENTATION_ITEM('{name}','')"}
        if grams_per_cubic_centimetre:
            gram = self._add("(MASS_UNIT() NAMED_UNIT(*) SI_UNIT($,.GRAM.))")
            centimetre = self._add("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.CENTI.,.METRE.))")
            powers = [self._add(f"DERIVED_UNIT_ELEMENT({each})") for each in (f"{gram},1.", f"{centimetre},-3.")]
            unit = self._add(f"DERIVED_UNIT(({','.join(powers)}))")
            measure = f"POSITIVE_RATIO_MEASURE({grams_per_cubic_centimetre})"
            items["density"] = f"MEASURE_REPRESENTATION_ITEM('density measure',{measure},{unit})"
        for title, item in items.items():
            representation = self._add(f"REPRESENTATION('{title}',({self._add(item)}),{self._context})")
            definition = self._add(f"PROPERTY_DEFINITION('material property','{title}',{product[0]})")
            self._add(f"PROPERTY_DEFINITION_REPRESENTATION({definition},{representation})")

    def refer_to_file(self, product, path):
        """Say that the product's shape is in another file."""
        kind, role = self._add("DOCUMENT_TYPE('')"), self._add("IDENTIFICATION_ROLE('external document id',$)")
        file = self._add(f"DOCUMENT_FILE('{path}','',$,{kind},'',$)")
        source = self._add("EXTERNAL_SOURCE(IDENTIFIER(''))")
        self._add(f"DOCUMENT_REPRESENTATION_TYPE('digital',{file})")
        self._add(f"APPLIED_EXTERNAL_IDENTIFICATION_ASSIGNMENT('{path}',{role},{source},({file}))")
        reference = self._add(f"APPLIED_DOCUMENT_REFERENCE({file},'',({product[0]}))")
        mandatory = self._add("OBJECT_ROLE('mandatory',$)")
        self._add(f"ROLE_ASSOCIATION({mandatory},{reference})")
        definition = self._add(f"PROPERTY_DEFINITION('external definition',$,{file})")
        self._add(f"PROPERTY_DEFINITION_REPRESENTATION({definition},{product[1]})")

    def text(self):
        entities = "".join(f"#{number} = {entity};\n" for number, entity in enumerate(self._entities, 1))
        return (
            "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION((''),'2;1');\nFILE_NAME('','',(''),(''),'','','');\n"
            f"FILE_SCHEMA(('{SCHEMAS[self._protocol]}'));\nENDSEC;\nDATA;\n{entities}ENDSEC;\nEND-ISO-10303-21;\n"
        )

    def _add(self, entity):
        self._entities.append(entity)
        return f"#{len(self._entities)}"

    def _point(self, point):
        return self._add(f"CARTESIAN_POINT('',{_reals(point)})")

    def _direction(self, vector):
        return self._add(f"DIRECTION('',{_reals(vector / np.linalg.norm(vector))})")

    def _axes(self, origin=(0, 0, 0), z=(0, 0, 1), x=(1, 0, 0)):
        return self._add(f"AXIS2_PLACEMENT_3D('',{self._point(origin)},{self._direction(z)},{self._direction(x)})")

    def _vertex(self, point):
        return self._add(f"VERTEX_POINT('',{self._point(point)})")

    def _line(self, start, along):
        vector = self._add(f"VECTOR('',{self._direction(along)},1.)")
        return self._add(f"LINE('',{self._point(start)},{vector})")

    def _edge(self, start, end, curve):
        return self._add(f"EDGE_CURVE('',{start},{end},{curve},.T.)")

    def _face(self, surface, loop):
        edges = [self._add(f"ORIENTED_EDGE('',*,*,{edge},{'.T.' if forward else '.F.'})") for edge, forward in loop]
        outline = self._add(f"EDGE_LOOP('',({','.join(edges)}))")
        bound = self._add(f"FACE_OUTER_BOUND('',{outline},.T.)")
        return self._add(f"ADVANCED_FACE('',({bound}),{self._add(surface)},.T.)")

    def _solid(self, faces, name):
        shell = self._add(f"CLOSED_SHELL('',({','.join(faces)}))")
        return self._add(f"MANIFOLD_SOLID_BREP('{name}',{shell})")
