<?xml version="1.0" encoding="UTF-8"?>
<!-- For `bondwork calibrate`. A run that finds its calibration lost takes the same steps. -->
<root BTCPP_format="4" main_tree_to_execute="Calibrate">
  <include path="mission.xml"/>

  <BehaviorTree ID="Calibrate">
    <Sequence>
      <SubTree ID="ClearTheCell"/>
      <SubTree ID="CalibrateTheCell"/>
      <CheckCalibration/>
    </Sequence>
  </BehaviorTree>
</root>
