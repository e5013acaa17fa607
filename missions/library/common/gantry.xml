<?xml version="1.0" encoding="UTF-8"?>
<!-- What a gantry that lays blocks does, wherever its blocks come from. -->
<root BTCPP_format="4">
  <include path="hand_calibration.xml"/>

  <!-- Takes block. The operator sets a whole batch of lintels and pieces at one call. -->
  <BehaviorTree ID="SetByHand">
    <Sequence>
      <Fallback>
        <IsConfirmed block="{block}"/>
        <Sequence>
          <Rise/>
          <ListBatch block="{block}" items="{items}"/>
          <AskOperator task="set_lintel" message="Set {items}, stand clear, then continue"/>
        </Sequence>
      </Fallback>
      <CheckSet block="{block}"/>
    </Sequence>
  </BehaviorTree>

  <!-- The operator has been asked to remove a dropped block. The gantry sees for itself. -->
  <BehaviorTree ID="SeeDroppedBlockGone">
    <RecoveryNode name="look, or ask again" number_of_retries="3">
      <LookForDropped/>
      <Sequence>
        <Fallback>
          <Sequence name="still there">
            <FailedWith reason="block_still_there"/>
            <AskOperator task="clear_dropped_block"
                         message="The dropped block is still there. Remove it, then continue"/>
          </Sequence>
          <Sequence name="could not look">
            <Inverter><FailedWith reason="block_still_there;operator_refused;no_operator"/></Inverter>
            <AskOperator task="check_devices" message="Check the arm and its sensors, then continue"/>
          </Sequence>
        </Fallback>
        <ResetDevices/>
        <HomeArm/>
        <Rise/>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>

  <!-- The first step of a calibration. Gives reference. -->
  <BehaviorTree ID="CalibrateTheGantry">
    <Sequence>
      <BeginCalibration block="{reference}"/>
      <AskOperator task="set_out_marks"
                   message="Set out the marks, supply only the reference block, then continue"/>
      <SurveyMarks/>
    </Sequence>
  </BehaviorTree>

  <!-- And the last. -->
  <BehaviorTree ID="FinishCalibration">
    <Sequence>
      <Rise/>
      <SubTree ID="CalibrateMortar"/>
      <RetryUntilSuccessful num_attempts="3">
        <Sequence>
          <AskOperator task="take_in_marks"
                       message="Take in the marks and the reference block, then continue"/>
          <EndCalibration/>
        </Sequence>
      </RetryUntilSuccessful>
    </Sequence>
  </BehaviorTree>
</root>
