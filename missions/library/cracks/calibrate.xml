<?xml version="1.0" encoding="UTF-8"?>
<!-- For `bondwork calibrate`. The mission runs the same subtree when its calibration no longer fits. -->
<root BTCPP_format="4" main_tree_to_execute="Calibrate">
  <include path="mission.xml"/>

  <BehaviorTree ID="Calibrate">
    <Sequence>
      <ResetDevices/>
      <HomeArm/>
      <WarmSealant within="120"/>
      <SubTree ID="CalibrateOnThePlates"/>
    </Sequence>
  </BehaviorTree>
</root>
