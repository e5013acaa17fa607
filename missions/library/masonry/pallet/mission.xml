<?xml version="1.0" encoding="UTF-8"?>
<!-- The masonry mission with a pallet in place of the conveyor, and no profiler. -->
<root BTCPP_format="4" main_tree_to_execute="Masonry">
  <include path="bricklaying.xml"/>
  <include path="gantry.xml"/>

  <BehaviorTree ID="Masonry">
    <Sequence name="build the wall">
      <SubTree ID="ClearTheCell"/>
      <ForEach name="each block" item="{block}" next="{next}">
        <RecoveryNode name="lay it, or recover" number_of_retries="8">
          <SubTree ID="Build" _autoremap="true"/>
          <Sequence name="Recover">
            <SubTree ID="ClearTheCell" name="before the remedy"/>
            <SubTree ID="Remedy" block="{block}"/>
            <SubTree ID="ClearTheCell" name="after the remedy"/>
          </Sequence>
        </RecoveryNode>
      </ForEach>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Build">
    <Sequence>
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
      <Fallback>
        <IsInLoad block="{block}"/>
        <Sequence name="next load">
          <Rise/>
          <AskOperator task="load_pallet" message="Load the pallet from {block} on, then continue"/>
          <NoteLoad block="{block}"/>
        </Sequence>
      </Fallback>
      <SubTree ID="KeepMortarFresh" spare="60"/>
      <CheckMortar name="so that no picked block is wasted" spare="45"/>
      <SubTree ID="KnowTheBatch"/>
      <FindOnPallet block="{block}" size="{size}" top="{top}"/>
      <SubTree ID="Pick" block="{block}" size="{size}" top="{top}" grip="{grip}"/>
      <ButterBlock block="{block}" grip="{grip}" trim="{trim}"/>
      <LayBlock block="{block}" grip="{grip}" trim="{trim}" by_level="true"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Remedy">
    <Fallback>
      <Sequence name="calibration lost">
        <FailedWith reason="calibration_lost"/>
        <Fallback>
          <CheckCalibration name="look once more"/>
          <SubTree ID="CalibrateTheCell"/>
        </Fallback>
      </Sequence>
      <FailedWith name="the next try asks for it" reason="not_set;pallet_empty;bad_block"/>
      <SubTree ID="RemedyLaying" block="{block}"/>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="ClearTheCell">
    <Sequence>
      <SubTree ID="FreeTheHand"/>
      <Fallback>
        <Inverter><MayHaveFallen/></Inverter>
        <SubTree ID="SeeDroppedBlockGone"/>
      </Fallback>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateTheCell">
    <Sequence>
      <SubTree ID="CalibrateTheGantry" reference="{reference}"/>
      <FindFirstSlot block="{reference}" top="{top}"/>
      <SubTree ID="CalibrateTheHand" block="{reference}" top="{top}"/>
      <SubTree ID="FinishCalibration"/>
      <NoteLoad name="the pallet is to be loaded afresh" block="{reference}"/>
    </Sequence>
  </BehaviorTree>
</root>
