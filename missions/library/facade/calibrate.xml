<?xml version="1.0" encoding="UTF-8"?>
<!-- For `bondwork calibrate`. The rigging is new on each site, so every run calibrates that itself. -->
<root BTCPP_format="4" main_tree_to_execute="Calibrate">
  <include path="mission.xml"/>

  <BehaviorTree ID="Calibrate">
    <Sequence>
      <SubTree ID="ClearTheWall"/>
      <SubTree ID="CalibrateOnTheBoard"/>
    </Sequence>
  </BehaviorTree>
</root>
