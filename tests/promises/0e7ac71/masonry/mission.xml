<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Masonry">
  <include path="bricklaying.xml"/>

  <BehaviorTree ID="Masonry">
    <Sequence name="build the wall">
      <RecoveryNode name="start up" number_of_retries="4">
        <Sequence>
          <SubTree ID="FreeTheHand"/>
          <SubTree ID="LocateConveyor" conveyor="{conveyor}"/>
        </Sequence>
        <AskOperator task="check_devices" message="Check the devices and the conveyor's target"/>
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
      <Fallback name="put it in place">
        <IsLaid block="{block}"/>
        <Sequence name="lintel">
          <IsLintel block="{block}"/>
          <Rise/>
          <AskOperator task="set_lintel" message="Set {block}, stand clear, then continue"/>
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
      <CheckMortar/>
      <SubTree ID="Feed" block="{block}" staged="{staged}"/>
      <FindStaged staged="{staged}" conveyor="{conveyor}" size="{size}" top="{top}"/>
      <SubTree ID="Pick" block="{block}" size="{size}" top="{top}" grip="{grip}"/>
      <Parallel name="lay this one, feed the next">
        <SubTree ID="VerifyButterAndLay" block="{block}" grip="{grip}" trim="{trim}"/>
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
      <SubTree ID="FreeTheHand" name="before the remedy"/>
      <SubTree ID="Remedy" _autoremap="true"/>
      <SubTree ID="FreeTheHand" name="after the remedy"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Remedy">
    <Fallback>
      <Sequence name="conveyor moved">
        <FailedWith reason="block_not_found;block_askew;grip_off_centre"/>
        <RejectBlock/>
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
</root>
