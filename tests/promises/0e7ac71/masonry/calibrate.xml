<?xml version="1.0" encoding="UTF-8"?>
<!-- Writes calibration.toml in the current folder. Paste its table into cell.toml. -->
<root BTCPP_format="4" main_tree_to_execute="Calibrate">
  <include path="mission.xml"/>

  <BehaviorTree ID="Calibrate">
    <Sequence name="calibrate the cell">
      <StartCalibration length="440" width="100" height="215" block="{block}" found="{found}"/>
      <AskOperator task="load_reference_block"
                   message="Clear the floor, and load the reference block each time a block is ordered"/>
      <SubTree ID="FreeTheHand"/>
      <MoveTo to="3000;1200;1700"/>
      <Jolt/>
      <MeasureSway sway="{sway}"/>
      <CalibrateHeights found="{found}" spots="3400;300; 1900;300; 400;300; 400;2100; 1900;2100; 3400;2100"/>
      <Rise/>
      <CalibrateBelt block="{block}" found="{found}"/>
      <SubTree ID="LocateConveyor" conveyor="{conveyor}"/>
      <CalibrateHand block="{block}" conveyor="{conveyor}" found="{found}"/>
      <SaveCalibration found="{found}" sway="{sway}"/>
    </Sequence>
  </BehaviorTree>
</root>
