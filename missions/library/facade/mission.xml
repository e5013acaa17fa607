<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Facade">

  <BehaviorTree ID="Facade">
    <ForEach name="each station" item="{station}">
      <SubTree ID="FinishStation" station="{station}" pose="{pose}"/>
    </ForEach>
  </BehaviorTree>

  <BehaviorTree ID="FinishStation">
    <RecoveryNode name="work, or call the operator" number_of_retries="4">
      <RecoveryNode name="work, or use a remedy" number_of_retries="3">
        <SubTree ID="WorkStation" station="{station}" pose="{pose}"/>
        <SubTree ID="Remedy" pose="{pose}"/>
      </RecoveryNode>
      <SubTree ID="LastResort" pose="{pose}"/>
    </RecoveryNode>
  </BehaviorTree>

  <!-- It starts from any state: after a remedy, and after a power cut. -->
  <BehaviorTree ID="WorkStation">
    <Sequence>
      <SubTree ID="ClearTheWall"/>
      <SubTree ID="TakeTheBoardOff"/>
      <Fallback name="finish an anchor's move">
        <Inverter><IsAnchorFree station="{station}"/></Inverter>
        <SubTree ID="HaveAnchorMoved" _autoremap="true"/>
      </Fallback>
      <Fallback name="calibrate if in doubt">
        <IsLocated pose="{pose}"/>
        <Sequence>
          <WheelsOut/>
          <CheckHanging/>
          <TensionWires/>
          <CalibrateFrame pose="{pose}"/>
        </Sequence>
      </Fallback>
      <Fallback>
        <IsAnchorMoved station="{station}"/>
        <Sequence>
          <SubTree ID="Reposition" _autoremap="true"/>
          <Fallback name="rake, or move an anchor">
            <Sequence>
              <MovesAnchor station="{station}"/>
              <EaseWire station="{station}" pose="{pose}"/>
              <SubTree ID="HaveAnchorMoved" _autoremap="true"/>
            </Sequence>
            <Sequence>
              <Inverter><MovesAnchor station="{station}"/></Inverter>
              <SubTree ID="Seat" _autoremap="true"/>
              <SubTree ID="Rake" _autoremap="true"/>
            </Sequence>
          </Fallback>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="ClearTheWall">
    <Sequence>
      <ResetDevices within="3"/>
      <HomeArm/>
      <WithdrawCutter/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateOnTheBoard">
    <Sequence>
      <WheelsOut/>
      <NoteBoard fitted="true"/>
      <AskOperator task="fit_board" message="Clamp an uncut reference board under the gantry, then continue"/>
      <CalibrateGantry/>
      <CalibrateHead/>
      <SubTree ID="TakeTheBoardOff"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="TakeTheBoardOff">
    <Fallback>
      <Inverter><IsBoardFitted/></Inverter>
      <Sequence>
        <AskOperator task="remove_board" message="Take the reference board off, then continue"/>
        <CheckBoardGone/>
        <NoteBoard fitted="false"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <!-- Takes station. Gives goal and pose, and leaves the frame on its wheels. -->
  <BehaviorTree ID="Reposition">
    <Sequence>
      <PoseOf station="{station}" goal="{goal}"/>
      <WheelsOut/>
      <LocateFrame pose="{pose}"/>
      <RecoveryNode name="find a way" number_of_retries="3">
        <Sequence>
          <MoveFrame pose="{pose}" goal="{goal}"/>
          <LocateFrame pose="{pose}"/>
          <CheckArrival pose="{pose}" goal="{goal}"/>
        </Sequence>
        <Fallback>
          <FailedWith name="close the gap" reason="off_station"/>
          <Sequence name="try another tilt">
            <FailedWith reason="outside_workspace"/>
            <ChooseTilt goal="{goal}"/>
          </Sequence>
          <Sequence name="go by the hub">
            <FailedWith reason="no_path"/>
            <PoseOfHub goal="{hub}"/>
            <MoveFrame pose="{pose}" goal="{hub}"/>
            <LocateFrame pose="{pose}"/>
          </Sequence>
        </Fallback>
      </RecoveryNode>
    </Sequence>
  </BehaviorTree>

  <!-- Takes goal. Gives seat. -->
  <BehaviorTree ID="Seat">
    <RecoveryNode name="sit on the pads" number_of_retries="1">
      <Sequence>
        <WheelsIn/>
        <ConfirmSeated goal="{goal}" seat="{seat}"/>
      </Sequence>
      <Sequence name="lift and sit again">
        <FailedWith reason="not_seated"/>
        <WheelsOut/>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>

  <BehaviorTree ID="Rake">
    <Sequence>
      <FindBond station="{station}" seat="{seat}"/>
      <ListCuts station="{station}" cuts="{cuts}"/>
      <ForEach name="each joint" items="{cuts}" item="{cut}">
        <Sequence>
          <RecoveryNode name="find the joint" number_of_retries="1">
            <FindJoint cut="{cut}" seat="{seat}" trace="{trace}"/>
            <Sequence name="search for it">
              <FailedWith reason="joint_lost"/>
              <SearchJoint cut="{cut}" seat="{seat}"/>
            </Sequence>
          </RecoveryNode>
          <SubTree ID="ClearJoint" _autoremap="true"/>
        </Sequence>
      </ForEach>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="ClearJoint">
    <Fallback>
      <IsCleared station="{station}" cut="{cut}"/>
      <Sequence name="found cleared">
        <IsCutInDoubt station="{station}" cut="{cut}"/>
        <CheckJoint station="{station}" trace="{trace}" seat="{seat}"/>
      </Sequence>
      <Sequence name="grind and check">
        <GrindJoint station="{station}" trace="{trace}" seat="{seat}"/>
        <CheckJoint station="{station}" trace="{trace}" seat="{seat}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <!-- The next station takes up the eased wire, since the pose is forgotten. -->
  <BehaviorTree ID="HaveAnchorMoved">
    <Sequence>
      <WheelsIn/>
      <AnchorMoveOf station="{station}" move="{move}"/>
      <Fallback>
        <ReactiveSequence name="only while it is safe">
          <IsWireEased station="{station}"/>
          <AskOperator task="move_anchor" message="The wire is eased. Move {move}, then continue"/>
        </ReactiveSequence>
        <Sequence name="call it off">
          <Inverter><FailedWith reason="operator_refused;no_operator"/></Inverter>
          <AskOperator task="keep_anchor"
                       message="Stop: the wires' loads have changed. Secure the anchor in its old place, replace any broken wire, then continue"/>
          <GiveUpAnchor station="{station}"/>
        </Sequence>
      </Fallback>
      <AcceptAnchor station="{station}"/>
      <ForgetPose pose="{pose}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Remedy">
    <Fallback>
      <FailedWith name="reset and try again"
                  reason="device_fault;refused;bad_reading;cutter_in_wall;joint_sensor_faulty;board_still_there"/>
      <Sequence name="take up and calibrate again">
        <FailedWith reason="wire_slack;frame_slipped;tension_fault;calibration_failed;anchor_not_moved"/>
        <ForgetPose pose="{pose}"/>
      </Sequence>
      <Sequence name="calibrate the head again">
        <FailedWith reason="out_of_calibration"/>
        <SubTree ID="ClearTheWall"/>
        <SubTree ID="CalibrateOnTheBoard"/>
      </Sequence>
      <Sequence name="do without one inclinometer">
        <FailedWith reason="inclinometer_faulty"/>
        <IgnoreInclinometer/>
      </Sequence>
      <Sequence name="with the operator">
        <ForceSuccess><SubTree ID="ClearTheWall"/></ForceSuccess>
        <SubTree ID="AskForHelp" pose="{pose}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="AskForHelp">
    <Sequence>
      <NameSuspect part="{part}"/>
      <Fallback>
        <Sequence name="snagged wire">
          <FailedWith reason="wire_snagged"/>
          <AskOperator task="free_wire" message="The {part} wire is snagged. Free it, then continue"/>
          <ForgetPose pose="{pose}"/>
        </Sequence>
        <Sequence name="broken wire">
          <FailedWith reason="wire_broken"/>
          <AskOperator task="replace_wire" message="The {part} wire is broken. Replace it, then continue"/>
        </Sequence>
        <Sequence name="fallen frame">
          <FailedWith reason="frame_fallen"/>
          <AskOperator task="hang_frame" message="The frame hangs by one wire. Hang it again on five sound ones, then continue"/>
        </Sequence>
        <Sequence name="stalled winch">
          <FailedWith reason="winch_stalled"/>
          <AskOperator task="free_winch" message="The {part} winch has stalled. Free it, then continue"/>
          <ForgetPose pose="{pose}"/>
        </Sequence>
        <Sequence name="not seated">
          <FailedWith reason="not_seated"/>
          <AskOperator task="clean_pads" message="Clean under the frame's pads, then continue"/>
        </Sequence>
        <Sequence name="bad cutter">
          <FailedWith reason="grinder_jammed;joint_not_cleared"/>
          <AskOperator task="change_cutter" message="Free the grinder and change its cutter, then continue"/>
        </Sequence>
        <Sequence name="hidden joint">
          <FailedWith reason="joint_lost"/>
          <AskOperator task="clean_joint" message="Uncover the joint at the cutter, then continue"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="LastResort">
    <Sequence>
      <Inverter><FailedWith reason="operator_refused;no_operator;outside_workspace"/></Inverter>
      <ForceSuccess><SubTree ID="ClearTheWall"/></ForceSuccess>
      <AskOperator task="check_devices" message="Check the devices and sensors, then continue"/>
      <ForgetCalibration/>
      <ForgetPose pose="{pose}"/>
    </Sequence>
  </BehaviorTree>
</root>
