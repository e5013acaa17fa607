<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Cracks">

  <BehaviorTree ID="Cracks">
    <Sequence>
      <OrderCracks start="{@start}" route="{route}"/>
      <ForEach name="each crack" items="{route}" item="{crack}">
        <RecoveryNode name="seal it, or recover" number_of_retries="12">
          <Sequence>
            <SubTree ID="ReadyMachine"/>
            <SubTree ID="SealCrack" crack="{crack}" widely="false"/>
          </Sequence>
          <SubTree ID="Remedy"/>
        </RecoveryNode>
      </ForEach>
      <RecoveryNode name="inspect the work, or recover" number_of_retries="12">
        <Sequence>
          <SubTree ID="ReadyMachine"/>
          <SubTree ID="Inspect" route="{route}"/>
        </Sequence>
        <SubTree ID="Remedy"/>
      </RecoveryNode>
      <ForEach name="account for each crack" item="{crack}">
        <Sequence>
          <RecallSurvey crack="{crack}" survey="{survey}"/>
          <CorrectMap survey="{survey}"/>
          <RecordCrack survey="{survey}"/>
        </Sequence>
      </ForEach>
    </Sequence>
  </BehaviorTree>

  <!-- Sealant hides a crack, so its work is done when no part of its map shows an open one. -->
  <BehaviorTree ID="SealCrack">
    <Sequence>
      <RecallSurvey crack="{crack}" survey="{survey}"/>
      <FindGap survey="{survey}"/>
      <Script code="open := true"/>
      <KeepRunningUntilFailure name="while a part is open" _while="open">
        <Sequence>
          <CorrectMap survey="{survey}"/>
          <LookForCrack survey="{survey}" widely="{widely}" start="{@start}" found="{open}"/>
          <SubTree ID="Follow" survey="{survey}"/>
        </Sequence>
      </KeepRunningUntilFailure>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Follow">
    <Fallback>
      <Inverter name="nothing is open"><HasOpenTrail survey="{survey}"/></Inverter>
      <Sequence name="seal to the end">
        <CorrectMap survey="{survey}"/>
        <SubTree ID="Stroke" survey="{survey}" mode="auto" speed="300"/>
        <EndTrail survey="{survey}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <!-- A blind sensor also sees no crack. So a check stands between a miss and the second look, and after the last. -->
  <BehaviorTree ID="Inspect">
    <Sequence>
      <CheckSensor if_in_doubt="true"/>
      <ForEach name="what the map has and was not found" items="{route}" item="{crack}" remember="false">
        <SubTree ID="SealCrack" crack="{crack}" widely="true"/>
      </ForEach>
      <Script code="more := true; looked := 0"/>
      <KeepRunningUntilFailure name="while there is new sealant" _while="more">
        <Sequence>
          <CheckSensor if_in_doubt="true"/>
          <LookRound looked="{looked}" openings="{openings}"/>
          <ForEach name="each branch, turn or gap" items="{openings}" item="{opening}" remember="false">
            <Sequence>
              <TraceOpening opening="{opening}" survey="{survey}"/>
              <SubTree ID="Follow" survey="{survey}"/>
            </Sequence>
          </ForEach>
          <AnyNewTrail looked="{looked}" more="{more}"/>
        </Sequence>
      </KeepRunningUntilFailure>
      <CheckSensor/>
    </Sequence>
  </BehaviorTree>

  <!-- Takes survey, mode and speed. -->
  <BehaviorTree ID="Stroke">
    <Sequence>
      <RunUp survey="{survey}" mode="{mode}" speed="{speed}" stroke="{stroke}"/>
      <SubTree ID="Work" stroke="{stroke}"/>
    </Sequence>
  </BehaviorTree>

  <!-- Whichever of the four ends first stops the others. -->
  <BehaviorTree ID="Work">
    <Parallel success_count="1" failure_count="1">
      <FollowCrack stroke="{stroke}"/>
      <Rout stroke="{stroke}"/>
      <Heat stroke="{stroke}"/>
      <Seal stroke="{stroke}"/>
    </Parallel>
  </BehaviorTree>

  <BehaviorTree ID="ReadyMachine">
    <Sequence>
      <ResetDevices/>
      <HomeArm/>
      <SubTree ID="LiftThePlates"/>
      <WarmSealant/>
      <CheckSensor every="30" can_calibrate="true"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="CalibrateOnThePlates">
    <Sequence>
      <NotePlates/>
      <AskOperator task="lay_plates" message="Lay the plates at their surveyed places, with an uncut one first, then continue"/>
      <CalibrateArm/>
      <CalibrateDelay/>
      <CalibrateTool/>
      <AskOperator task="place_bucket" message="Zero the scales with an empty bucket, stand it under the nozzle, then continue"/>
      <PourSealant ml="{ml}"/>
      <AskNumber task="weigh_bucket" message="Weigh the sealant in the bucket, in grams" low="100" high="2000" value="{grams}"/>
      <CalibrateFlow ml="{ml}" grams="{grams}"/>
      <SubTree ID="LiftThePlates"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="LiftThePlates">
    <Fallback>
      <Inverter><ArePlatesLaid/></Inverter>
      <Sequence>
        <AskOperator task="lift_plates" message="Take the plates and the bucket away, then continue"/>
        <CheckPlatesLifted/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="AwaitSealant">
    <Sequence>
      <ResetDevices/>
      <WarmSealant within="120"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Remedy">
    <Fallback>
      <FailedWith name="go back over the gap" reason="interrupted"/>
      <Sequence name="cold sealant">
        <FailedWith reason="sealant_cold"/>
        <AskOperator task="light_melter" message="The sealant is cold. Light the melter, then continue"/>
        <SubTree ID="AwaitSealant"/>
      </Sequence>
      <Sequence name="no sealant">
        <FailedWith reason="sealant_exhausted"/>
        <AskOperator task="refill_sealant" message="Fill the melter, then continue"/>
        <SubTree ID="AwaitSealant"/>
      </Sequence>
      <Sequence name="a tool has failed">
        <FailedWith reason="tool_failed;nozzle_blocked"/>
        <AskOperator task="check_tools" message="Free the router, the lance and the nozzle, then continue"/>
        <SubTree ID="ReadyMachine"/>
      </Sequence>
      <Sequence name="spray that passes">
        <FailedWith reason="sensor_faulty"/>
        <Sleep msec="5000"/>
        <CheckSensor can_calibrate="true"/>
      </Sequence>
      <Sequence name="dirty sensor">
        <FailedWith reason="sensor_faulty"/>
        <AskOperator task="clean_sensor" message="Clean the line sensor's window, then continue"/>
        <CheckSensor can_calibrate="true"/>
      </Sequence>
      <Sequence name="calibrate again">
        <FailedWith reason="out_of_calibration"/>
        <SubTree ID="CalibrateOnThePlates"/>
      </Sequence>
      <Sequence name="anything else">
        <Inverter><FailedWith reason="operator_refused;no_operator"/></Inverter>
        <AskOperator task="check_devices" message="Check the devices and sensors, then continue"/>
        <Fallback name="give up on a melter that stays cold or empty">
          <Inverter><FailedWith reason="sealant_cold;sealant_exhausted"/></Inverter>
          <SubTree ID="AwaitSealant"/>
        </Fallback>
      </Sequence>
    </Fallback>
  </BehaviorTree>
</root>
