"""The cable frame in MuJoCo: a body in the wall's plane, on five tendons that only pull."""

import math

import mujoco
import numpy as np

STEP_S = 0.0005


class MujocoFrame:
    """It starts as a `Hanging` stands, and takes from it only what a drawing would give."""

    def __init__(self, hanging, damping=0.0):
        frame, sites, exits, tendons = hanging.frame, [], [], []
        self.springs = []
        for index, cable in enumerate(hanging.cables):
            anchor, exit = (np.array(spot) / 1000 for spot in (cable.anchor, cable.exit))
            spring = 1000 / (cable.reach / frame.wire_stiffness + 1 / frame.mount_stiffness)
            self.springs.append(spring)
            sites.append(f'<site name="a{index}" pos="{anchor[0]} {anchor[1]} 0"/>')
            exits.append(
                f'<site name="e{index}" pos="{exit[0]} {exit[1]} {frame.standoff / 1000}"/>'
            )
            tendons.append(
                f'<spatial stiffness="{spring}" springlength="0 {cable.length / 1000}">'
                f'<site site="a{index}"/><site site="e{index}"/></spatial>'
            )
        turning, moments = frame.inertia, f"{frame.inertia} " * 3
        self.model = mujoco.MjModel.from_xml_string(f"""
            <mujoco><option timestep="{STEP_S}" gravity="0 -9.81 0" integrator="implicit"/>
            <worldbody>{"".join(sites)}<body>
              <joint type="slide" axis="1 0 0" damping="{damping * frame.mass}"/>
              <joint type="slide" axis="0 1 0" damping="{damping * frame.mass}"/>
              <joint type="hinge" axis="0 0 1" damping="{damping * turning}"/>
              <inertial pos="0 0 0" mass="{frame.mass}" diaginertia="{moments}"/>
              {"".join(exits)}
            </body></worldbody><tendon>{"".join(tendons)}</tendon></mujoco>""")
        self.data = mujoco.MjData(self.model)
        x, y, tilt = hanging.pose
        self.data.qpos[:] = x / 1000, y / 1000, math.radians(tilt)

    @property
    def pose(self):
        x, y, tilt = self.data.qpos
        return 1000 * x, 1000 * y, math.degrees(tilt)

    @property
    def tensions(self):
        stretch = self.data.ten_length - self.model.tendon_lengthspring[:, 1]
        return self.model.tendon_stiffness * stretch.clip(0)

    def cut(self, wire):
        self.model.tendon_stiffness[wire] = 0

    def run(self, seconds):
        """Returns the highest tension on the way."""
        peak = 0.0
        for _ in range(round(seconds / STEP_S / 4)):
            mujoco.mj_step(self.model, self.data, 4)
            peak = max(peak, self.tensions.max())
        return peak
