<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Masonry">
  <include path="bricklaying.xml"/>
  <include path="gantry.xml"/>

  <BehaviorTree ID="Masonry">
    <Sequence name="build the wall">
      <RecoveryNode name="start up" number_of_retries="4">
        <Sequence>
          <SubTree ID="ClearTheCell"/>
          <CheckCalibration/>
          <SubTree ID="LocateConveyor" conveyor="{conveyor}"/>
        </Sequence>
        <Fallback>
          <SubTree ID="CalibrateIfLost" conveyor="{conveyor}"/>
          <AskOperator task="check_devices" message="Check the devices and the conveyor's target"/>
        </Fallback>
      </RecoveryNode>
      <ForEach name="each block" item="{block}" next="{next}">
        <RecoveryNode name="lay it, or recover" number_of_retries="8">
          <SubTree ID="Build" _autoremap="true"/>
          <SubTree ID="Recover" _autoremap="true"/>
        </RecoveryNode>
      </ForEach>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="LocateConveyor">
    <Sequence>
      <ScanForTarget target="{target}"/>
      <MeasureTarget target="{target}"/>
      <FindBelt target="{target}" conveyor="{conveyor}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Build">
    <Sequence>
      <CheckConveyor block="{block}" conveyor="{conveyor}"/>
      <CheckCalibration name="now and then, and after a doubt" every="3600"/>
      <Fallback name="put it in place">
        <IsLaid block="{block}"/>
        <Sequence name="lintel">
          <IsByHand block="{block}"/>
          <SubTree ID="SetByHand" block="{block}"/>
        </Sequence>
        <Sequence name="block">
          <IsBlock block="{block}"/>
          <CheckPlace block="{block}"/>
          <Fallback>
            <IsLaid name="found laid" block="{block}"/>
            <SubTree ID="FetchAndLay" _autoremap="true"/>
          </Fallback>
        </Sequence>
      </Fallback>
      <Fallback name="check a finished course">
        <Inverter><EndsCourse block="{block}" next="{next}"/></Inverter>
        <CheckCourse block="{block}" trim="{trim}"/>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="FetchAndLay">
    <Sequence>
      <CheckMortar name="so that no picked block is wasted" spare="30"/>
      <Parallel>
        <SubTree ID="Feed" block="{block}" staged="{staged}"/>
        <SubTree ID="KnowTheBatch"/>
      </Parallel>
      <FindStaged staged="{staged}" conveyor="{conveyor}" size="{size}" top="{top}"/>
      <SubTree ID="Pick" block="{block}" size="{size}" top="{top}" grip="{grip}"/>
      <Parallel name="lay this one, feed the next">
        <SubTree ID="VerifyButterAndLay" block="{block}" grip="{grip}" trim="{trim}" by_level="true"/>
        <ForceSuccess name="what fails here is tried again in its turn">
          <Sequence>
            <IsBlock block="{next}"/>
            <SubTree ID="Feed" block="{next}" staged="{staged}"/>
          </Sequence>
        </ForceSuccess>
      </Parallel>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Feed">
    <RecoveryNode name="get a good block" number_of_retries="3">
      <Sequence>
        <Fallback>
          <IsStaged block="{block}" staged="{staged}"/>
          <MeasureBlock block="{block}" staged="{staged}"/>
        </Fallback>
        <AcceptBlock block="{block}" staged="{staged}"/>
      </Sequence>
      <Sequence>
        <FailedWith reason="bad_block"/>
        <RejectBlock/>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>

  <!-- A remedy that fails falls through to the next, and at last to the operator. -->
  <BehaviorTree ID="Recover">
    <Sequence>
      <SubTree ID="ClearTheCell" name="before the remedy"/>
      <SubTree ID="Remedy" _autoremap="true"/>
      <SubTree ID="ClearTheCell" name="after the remedy"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Remedy">
    <Fallback>
      <SubTree ID="CalibrateIfLost" conveyor="{conveyor}"/>
      <FailedWith name="ask for it again" reason="not_set"/>
      <Sequence name="conveyor moved">
        <FailedWith reason="block_not_found;block_askew;grip_off_centre"/>
        <RejectBlock/>
        <SubTree ID="LocateConveyor" conveyor="{conveyor}"/>
      </Sequence>
      <Sequence name="conveyor in the way">
        <FailedWith reason="conveyor_in_the_way"/>
        <AskOperator task="return_conveyor" message="Put the conveyor back in its place, then continue"/>
        <SubTree ID="LocateConveyor" conveyor="{conveyor}"/>
      </Sequence>
      <Sequence name="something on the block">
        <FailedWith reason="foreign_object;unexpected_contact"/>
        <AskOperator task="clear_pick_point" message="Clear the pick point, then continue"/>
      </Sequence>
      <Sequence name="no block">
        <FailedWith reason="no_block"/>
        <AskOperator task="load_conveyor" message="Load the conveyor, then continue"/>
      </Sequence>
      <Sequence name="doubtful block">
        <FailedWith reason="sensors_disagree;uneven_grip"/>
        <RejectBlock/>
        <AskOperator task="check_devices" message="Check the gripper and its sensors, then continue"/>
      </Sequence>
      <SubTree ID="RemedyLaying" block="{block}"/>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="ClearTheCell">
    <Sequence>
      <SubTree ID="FreeTheHand"/>
      <Fallback>
        <Inverter><MayHaveFallen/></Inverter>
        <Sequence name="a block fell">
          <ForceSuccess name="a block on the belt would be taken for it"><RejectBlock/></ForceSuccess>
          <SubTree ID="SeeDroppedBlockGone"/>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateIfLost">
    <Sequence>
      <FailedWith reason="calibration_lost"/>
      <Fallback>
        <CheckCalibration name="look once more"/>
        <Sequence>
          <AskOperator task="check_devices" message="Check the hand's sensors and the witness mark, then continue"/>
          <Fallback>
            <CheckCalibration name="look after the repair"/>
            <Sequence name="calibrate">
              <Fallback name="a conveyor that has strayed may stand among the marks">
                <Inverter><IsHalfCalibrated/></Inverter>
                <ScanForTarget/>
              </Fallback>
              <SubTree ID="CalibrateTheCell" conveyor="{conveyor}"/>
            </Sequence>
          </Fallback>
        </Sequence>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateTheCell">
    <Sequence>
      <RejectBlock/>
      <SubTree ID="CalibrateTheGantry" reference="{reference}"/>
      <SubTree ID="LocateConveyor" conveyor="{conveyor}"/>
      <CheckConveyor block="{reference}" conveyor="{conveyor}"/>
      <RecoveryNode name="get the reference block" number_of_retries="2">
        <MeasureBlock block="{reference}" staged="{staged}"/>
        <Sequence>
          <FailedWith reason="no_block"/>
          <AskOperator task="load_conveyor" message="Put the reference block on the conveyor, then continue"/>
        </Sequence>
      </RecoveryNode>
      <FindStaged staged="{staged}" conveyor="{conveyor}" size="{size}" top="{top}"/>
      <SubTree ID="CalibrateTheHand" block="{reference}" top="{top}"/>
      <CalibrateConveyor block="{reference}" conveyor="{conveyor}"/>
      <SubTree ID="FinishCalibration"/>
    </Sequence>
  </BehaviorTree>
</root>
