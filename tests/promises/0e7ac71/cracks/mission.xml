<?xml version="1.0" encoding="UTF-8"?>
<root BTCPP_format="4" main_tree_to_execute="Cracks">

  <BehaviorTree ID="Cracks">
    <ForEach name="each crack" item="{crack}">
      <RecoveryNode name="seal it, or recover" number_of_retries="12">
        <Sequence>
          <SubTree ID="ReadyMachine"/>
          <RecallSurvey crack="{crack}" survey="{survey}"/>
          <FindGap survey="{survey}"/>
          <SubTree ID="SealCrack" survey="{survey}"/>
        </Sequence>
        <SubTree ID="Remedy"/>
      </RecoveryNode>
    </ForEach>
  </BehaviorTree>

  <!-- Sealant hides a crack, so the work is done when none can be found. A stain is done at once. -->
  <BehaviorTree ID="SealCrack">
    <Fallback>
      <KeepRunningUntilFailure name="while a part is open">
        <Sequence>
          <CorrectMap survey="{survey}"/>
          <Fallback name="take up a part">
            <HasOpenTrail survey="{survey}"/>
            <SubTree ID="Verify" survey="{survey}"/>
          </Fallback>
          <SubTree ID="Follow" survey="{survey}"/>
        </Sequence>
      </KeepRunningUntilFailure>
      <Sequence name="no crack is there">
        <FailedWith reason="no_crack"/>
        <RecordCrack survey="{survey}"/>
      </Sequence>
    </Fallback>
  </BehaviorTree>

  <BehaviorTree ID="Verify">
    <Sequence>
      <RecoveryNode name="look, and look again" number_of_retries="1">
        <Fallback>
          <VerifyCrack survey="{survey}" start="{@start}"/>
          <Sequence name="a fork">
            <FailedWith reason="no_crack"/>
            <ScanForBranches survey="{survey}"/>
          </Sequence>
        </Fallback>
        <Sequence><FailedWith reason="no_crack"/><CheckSensor/></Sequence>
      </RecoveryNode>
      <CorrectMap survey="{survey}"/>
    </Sequence>
  </BehaviorTree>

  <BehaviorTree ID="Follow">
    <Fallback>
      <SubTree ID="Stroke" name="mapped" survey="{survey}" mode="mapped" speed="300"/>
      <Sequence>
        <FailedWith reason="no_map;off_map;crack_lost"/>
        <CorrectMap survey="{survey}"/>
        <SubTree ID="Stroke" name="guided" survey="{survey}" mode="guided" speed="300"/>
      </Sequence>
      <Sequence>
        <FailedWith reason="no_map;off_map;crack_lost"/>
        <SubTree ID="Stroke" name="sensed" survey="{survey}" mode="sensed" speed="130"/>
      </Sequence>
      <Sequence name="a sharp turn">
        <FailedWith reason="crack_lost"/>
        <SearchForCrack survey="{survey}"/>
      </Sequence>
      <Sequence name="a bad sensor, debris or a break">
        <FailedWith reason="no_crack"/>
        <CheckSensor/>
        <BlowClean survey="{survey}"/>
        <SearchForCrack name="search wider" survey="{survey}" reach="100"/>
      </Sequence>
      <Sequence name="the end">
        <FailedWith reason="no_crack"/>
        <EndTrail survey="{survey}"/>
      </Sequence>
    </Fallback>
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
      <WarmSealant/>
      <CheckSensor/>
    </Sequence>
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
      <Sequence name="dirty sensor">
        <FailedWith reason="sensor_faulty"/>
        <AskOperator task="clean_sensor" message="Clean the line sensor's window, then continue"/>
        <CheckSensor/>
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
