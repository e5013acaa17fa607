<?xml version="1.0" encoding="UTF-8"?>
<!-- What every bricklayer does with a block, whatever its arm. Poses are in the arm's coordinates. -->
<root BTCPP_format="4">

  <!-- Takes block, size and top. Gives grip. -->
  <BehaviorTree ID="Pick">
    <Sequence>
      <ApproachBlock block="{block}" size="{size}" top="{top}"/>
      <Fallback>
        <Sequence>
          <AlignGripper size="{size}" top="{top}"/>
          <RecoveryNode name="get a safe grip" number_of_retries="5">
            <GripBlock size="{size}" top="{top}" grip="{grip}"/>
            <Sequence>
              <FailedWith reason="uneven_grip"/>
              <LevelGripper top="{top}"/>
            </Sequence>
          </RecoveryNode>
        </Sequence>
        <Sequence name="leave the block where it is">
          <Inverter><FailedWith reason="device_fault;refused"/></Inverter>
          <ForceFailure><BackOff/></ForceFailure>
        </Sequence>
      </Fallback>
      <ShowBlock/>
    </Sequence>
  </BehaviorTree>

  <!-- Takes block, grip, trim and by_level. -->
  <BehaviorTree ID="VerifyButterAndLay">
    <Sequence>
      <RecoveryNode name="verify the grip" number_of_retries="1">
        <VerifyGrip grip="{grip}"/>
        <FailedWith name="scan again" reason="grip_unclear"/>
      </RecoveryNode>
      <ButterBlock block="{block}" grip="{grip}" trim="{trim}"/>
      <LayBlock block="{block}" grip="{grip}" trim="{trim}" by_level="{by_level}"/>
    </Sequence>
  </BehaviorTree>

  <!-- Takes spare: the seconds until a block that is not picked yet is buttered. -->
  <BehaviorTree ID="KeepMortarFresh">
    <Sequence>
      <ReadRegister name="the mortar's age" device="pump" register="age"/>
      <Fallback>
        <Inverter><NeedsMortar spare="{spare}"/></Inverter>
        <Sequence name="the next batch">
          <Rise/>
          <AskOperator task="refill_hopper" message="Fill the hopper with fresh mortar, then continue"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="KnowTheBatch">
    <Fallback name="each batch flows differently">
      <KnowsMortar/>
      <MeasureFlow/>
    </Fallback>
  </BehaviorTree>

  <!-- Leaves the arm homed and high, with nothing in the gripper or fallen from it. -->
  <BehaviorTree ID="FreeTheHand">
    <Sequence>
      <SubTree ID="ReadyArm"/>
      <RecoveryNode name="empty the gripper" number_of_retries="3">
        <Sequence>
          <Rise/>
          <Fallback>
            <Inverter><HasDropped/></Inverter>
            <Sequence name="dropped">
              <NoteDrop/>
              <AskOperator task="clear_dropped_block" message="Remove the dropped block, then continue"/>
              <OpenGripper/>
            </Sequence>
          </Fallback>
          <Fallback>
            <Inverter><IsHolding/></Inverter>
            <DiscardBlock/>
          </Fallback>
        </Sequence>
        <Sequence name="once more">
          <Inverter><FailedWith reason="operator_refused;no_operator"/></Inverter>
          <AskOperator task="check_devices" message="Check the gripper and the arm, then continue"/>
          <SubTree ID="ReadyArm"/>
        </Sequence>
      </RecoveryNode>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="ReadyArm">
    <RecoveryNode name="ready the arm" number_of_retries="3">
      <Sequence>
        <ResetDevices/>
        <HomeArm/>
      </Sequence>
      <AskOperator task="check_devices" message="A device is in trouble. Check it, then continue"/>
    </RecoveryNode>
  </BehaviorTree>

  <!-- What to do about a failure in buttering or laying, once the hand is free. Takes block. -->
  <BehaviorTree ID="RemedyLaying">
    <Fallback>
      <Sequence name="blocked nozzle">
        <FailedWith reason="nozzle_blocked"/>
        <AskOperator task="clear_nozzle" message="Clear the nozzle, then continue"/>
      </Sequence>
      <Sequence name="no fresh mortar">
        <FailedWith reason="hopper_empty;mortar_old"/>
        <AskOperator task="refill_hopper" message="Fill the hopper with fresh mortar, then continue"/>
      </Sequence>
      <Sequence name="place occupied">
        <FailedWith reason="place_occupied"/>
        <AskOperator task="clear_place" message="Clear the place of {block}, then continue"/>
      </Sequence>
      <FailedWith name="take another block" reason="block_slipped;block_dropped;bad_bead"/>
      <Sequence name="anything else">
        <Inverter><FailedWith reason="operator_refused;no_operator"/></Inverter>
        <AskOperator task="check_devices" message="Check the devices and sensors, then continue"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>
</root>
