"""Planning from small IFC models, each with one thing that real models have."""

import math
import zipfile

import numpy as np
import pytest
from ifc_referee import judge
from ifcopenshell import api
from ifcopenshell.util.shape_builder import ShapeBuilder
from shapely import Polygon, unary_union

from bondwork.behaviours import InputError
from bondwork.missions.authoring.planning import find_planner
from bondwork.missions.library.masonry.planning.job_file import read_blocks
from bondwork.missions.library.masonry.planning.materials import classify

CAVITY = (("Facing brick", 100), ("Air", 75), ("Concrete block", 140), ("Plaster", 15))


class Model:
    def __init__(self, folder):
        self.path, self.file = folder / "model.ifc", api.run("project.create_file")
        self.run("root.create_entity", ifc_class="IfcProject")
        self.run("unit.assign_unit")
        whole = self.run("context.add_context", context_type="Model")
        view = {"context_identifier": "Body", "target_view": "MODEL_VIEW", "parent": whole}
        self.context = self.run("context.add_context", context_type="Model", **view)
        self.storey = self.run("root.create_entity", ifc_class="IfcBuildingStorey", name="Ground")
        self.shapes = ShapeBuilder(self.file)

    def run(self, action, **options):
        return api.run(action, self.file, **options)

    def add(self, solid, layers=(("Brick", 200),), at=(0, 0), yaw=0, name="wall"):
        wall = self.run("root.create_entity", ifc_class="IfcWall", name=name)
        self.run("spatial.assign_container", products=[wall], relating_structure=self.storey)
        cos, sin = math.cos(math.radians(yaw)), math.sin(math.radians(yaw))
        frame = np.array([[cos, -sin, 0, at[0]], [sin, cos, 0, at[1]], [0, 0, 1, 0], [0, 0, 0, 1]])
        self.run("geometry.edit_object_placement", product=wall, matrix=frame, is_si=False)
        body = self.shapes.get_representation(
            self.context, solid if type(solid) is list else [solid]
        )
        self.run("geometry.assign_representation", product=wall, representation=body)
        layer_set = self.run("material.add_material_set", set_type="IfcMaterialLayerSet")
        for material, thickness in layers:
            made = self.run("material.add_material", name=material)
            layer = self.run("material.add_layer", layer_set=layer_set, material=made)
            layer.LayerThickness = thickness
        usage = self.file.createIfcMaterialLayerSetUsage(layer_set, "AXIS2", "POSITIVE", 0.0)
        self.file.createIfcRelAssociatesMaterial(
            wall.GlobalId[::-1], None, None, None, [wall], usage
        )

    def raised(self, plan, height=900, arcs=()):
        points = [tuple(map(float, point)) for point in plan]
        return self.shapes.extrude(self.shapes.polyline(points, True, arc_points=arcs), height)

    def box(self, length, thickness, start=0):
        return self.raised([(0, start), (length, start), (length, thickness), (0, thickness)])

    def plan(self, **settings):
        """The blocks, and what `--json` says. They are for a cell that reaches any height."""
        self.file.write(str(self.path.with_suffix(".ifc")))
        planner = find_planner(self.path, settings={"lift": "9000", **settings})
        plan = planner.plan()
        (job := self.path.with_name("job.csv")).write_text(plan.job)
        return read_blocks(job)[0], planner.as_json(plan)

    def assert_fills(self, blocks, facts, least=0.97, outside=0.01):
        def is_masonry(name):
            return name in ("Brick", "Facing brick", "Concrete block")

        verdict = judge(self.file, "Ground", is_masonry, blocks, facts["offset"])
        assert verdict.planned > least
        assert verdict.outside < outside
        assert verdict.blocked == 0
        assert facts["planned_fraction"] == pytest.approx(verdict.planned, abs=0.025)
        return verdict


@pytest.fixture
def model(tmp_path):
    return Model(tmp_path)


def test_a_gable_with_a_window_in_its_own_shape_is_planned_from_its_solid(model):
    def ring(*points):
        return model.shapes.polyline([tuple(map(float, each)) for each in points], True)

    window = ring((1500, 500), (2500, 500), (2500, 1400), (1500, 1400))
    gable = ring((0, 0), (4000, 0), (4000, 1500), (2000, 2600), (0, 1500))
    face = model.shapes.profile(gable, inner_curves=[window])
    model.add(model.shapes.extrude(face, 200, **model.shapes.extrude_kwargs("Y")), yaw=25)

    blocks, facts = model.plan()

    assert model.assert_fills(blocks, facts, least=0.96).openings == 1
    assert facts["kinds"]["lintel"] == 1


@pytest.mark.parametrize(
    ("thickness", "width", "places"),
    [(90, 90, 1), (102, 102.5, 1), (215, 102.5, 2), (300, 102.5, 2), (327.5, 102.5, 3)],
)
def test_a_layer_takes_as_many_leaves_of_a_chosen_width_as_fit(model, thickness, width, places):
    model.add(model.raised([(0, 0), (900, 0), (900, thickness), (0, thickness)], 150))

    blocks, facts = model.plan(**{"unit.length": "215", "unit.width": "102.5", "unit.height": "65"})

    assert {block.width for block in blocks} == {width}
    assert len({round(block.y) for block in blocks}) == places
    assert facts["outside_fraction"] < 0.01


def test_each_leaf_of_a_cavity_wall_is_laid_and_turns_the_corner(model):
    model.add(model.box(4000, 330), CAVITY)
    model.add(model.box(3000, 330), CAVITY, at=(4000, 330), yaw=90)

    blocks, facts = model.plan()

    model.assert_fills(blocks, facts, least=0.95, outside=0.02)
    grown = [Polygon(each.box.corners()).buffer(7, join_style="mitre") for each in blocks]
    inner, outer = sorted(unary_union(grown).geoms, key=lambda leaf: leaf.length)
    assert inner.distance(outer) == pytest.approx(75 - 14, abs=0.1)
    assert {each.width for each in blocks} == {100, 140}
    assert facts["materials"]["Air"] == "not masonry"


def test_layers_of_one_material_that_lie_face_to_face_are_one_leaf(model):
    model.add(model.box(1800, 300), (("Brick", 150), ("Brick", 150)))

    blocks, facts = model.plan()

    assert {block.width for block in blocks} == {300}
    model.assert_fills(blocks, facts)


def test_a_wall_that_only_groups_others_is_not_called_skipped(model):
    model.add(model.box(1800, 200))
    (member,) = model.file.by_type("IfcWall")
    group = model.run("root.create_entity", ifc_class="IfcWall", name="outside")
    model.run("spatial.assign_container", products=[group], relating_structure=model.storey)
    model.run("aggregate.assign_object", products=[member], relating_object=group)

    blocks, facts = model.plan()

    assert facts["skipped"] == []
    model.assert_fills(blocks, facts)


def test_the_leaves_stay_in_place_when_a_finish_is_cut_away_from_the_solid(model):
    layers = (("Studs", 60), ("Concrete block", 190), ("Air", 50), ("Brick", 100), ("Studs", 60))
    model.add(model.box(3000, 460, start=60), layers)

    blocks, facts = model.plan()

    assert {(b.y - facts["offset"][1], b.width) for b in blocks} == {(155, 190), (350, 100)}


def test_a_corner_that_is_left_for_a_column_stays_empty(model):
    model.add(model.box(2000, 200))
    model.add(model.box(2000, 200), at=(2200, 200), yaw=90)

    model.assert_fills(*model.plan(), outside=0.001)


def test_a_wall_that_is_drawn_as_one_solid_a_leaf_keeps_its_cavity(model):
    model.add([model.box(2000, 100), model.box(2000, 315, start=175)], [("Brick", 315)])

    blocks, facts = model.plan()

    assert {(b.y - facts["offset"][1], b.width) for b in blocks} == {(50, 100), (245, 140)}


def test_walls_meet_at_any_angle(model):
    model.add(model.raised([(0, 0), (3000, 0), (2917.2, 200), (0, 200)]))
    model.add(model.raised([(0, 0), (2500, 0), (2500, 200), (82.8, 200)]), at=(3000, 0), yaw=45)

    blocks, facts = model.plan()

    model.assert_fills(blocks, facts)
    assert {round(each.yaw) % 180 for each in blocks} == {0, 45}


@pytest.mark.parametrize("facets", [0, 4, 40])
def test_a_curved_wall_is_planned_whether_it_is_an_arc_or_facets(model, facets):
    turns = np.radians(np.linspace(0, 100, (facets or 2) + 1))
    outer, inner = (r * np.column_stack([np.cos(turns), np.sin(turns)]) for r in (5200, 5000))
    model.add(model.raised([*outer, *inner[::-1]], arcs=() if facets else (1, 4)))

    model.assert_fills(*model.plan(), least=0.95, outside=0.015)


def test_a_wall_that_is_not_masonry_is_named_and_a_setting_overrules_that(model):
    model.add(model.box(2000, 200), name="north")
    model.add(model.box(2000, 200), [("Stahlbeton", 200)], at=(0, 3000), name="south")

    blocks, facts = model.plan()
    both, _ = model.plan(**{"material.stahlbeton": "masonry"})

    assert facts["skipped"] == [{"name": "south", "reason": "it is of Stahlbeton, not masonry"}]
    assert facts["summary"][0].startswith("Planned 100.0% of 0.36 m³")
    assert facts["summary"][1].startswith('Skipped "south"')
    assert (facts["items"], len(both)) == (len(blocks), 2 * len(blocks))
    with pytest.raises(InputError, match="no wall that can be laid"):
        model.plan(**{"material.Brick": "other"})
    with pytest.raises(InputError, match='Did you mean "Brick"'):
        model.plan(**{"material.Brik": "other"})


def test_a_thin_panel_is_not_taken_for_a_short_thick_wall(model):
    model.add(model.box(2000, 200))
    model.add(model.box(900, 25), [("Brick", 25)], at=(0, 3000), name="panel")

    assert [each["name"] for each in model.plan()[1]["skipped"]] == ["panel"]


def test_a_model_that_is_cut_short_is_refused(model):
    model.add(model.box(2000, 200))
    model.path.write_text(model.file.to_string()[:-200])

    with pytest.raises(InputError, match="it is cut short"):
        find_planner(model.path).plan()


def test_a_zipped_model_is_read(model):
    model.add(model.box(2000, 200))
    blocks, _ = model.plan()
    with zipfile.ZipFile(zipped := model.path.with_suffix(".ifcZIP"), "w") as archive:
        archive.write(model.path, "inner/model.ifc")
    model.path = zipped

    assert model.plan()[0] == blocks


@pytest.mark.parametrize(
    ("verdict", "names"),
    [
        ("masonry", "Leichtbeton 1028|Kalksandstein|Concrete Masonry Units|Béton cellulaire|HLZ"),
        ("masonry", "kalkzandsteen|Ladrillo hueco|Laterizio|Tijolo|Cegła|Tiili|Mursten|Parpaing"),
        ("other", "Steinwolle|Stone wool|Laine de pierre|Stahlbeton|Air|Gipskarton|Mauermörtel"),
        ("other", "Blockboard|Hormigón armado|Glass block|Metal - Stud Layer|Wärmedämmung"),
        ("unknown", "Default Wall|"),
    ],
)
def test_materials_are_known_by_their_usual_names(verdict, names):
    assert {name for name in names.split("|") if classify(name, {}) != verdict} == set()


def test_the_windows_that_a_real_model_cuts_into_its_walls_stay_open(shared, tmp_path):
    import ifcopenshell

    file, storey = shared / "ifc" / "Schependomlaan-kalkzandsteen.ifczip", "02 tweede verdieping"
    plan = find_planner(file, storey=storey).plan()
    (job := tmp_path / "job.csv").write_text(plan.job)

    verdict = judge(ifcopenshell.open(file), storey, bool, read_blocks(job)[0], plan.offset)

    assert (verdict.openings, verdict.blocked) == (10, 0)
    assert verdict.planned > 0.95
    assert verdict.outside < 0.01
