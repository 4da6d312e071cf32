<PAMDataset>
  <PAMRasterBand band="1">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">198</MDI>
      <MDI key="STATISTICS_MEAN">118.46279761905</MDI>
      <MDI key="STATISTICS_MINIMUM">39</MDI>
      <MDI key="STATISTICS_STDDEV">50.418694419186</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="2">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">210</MDI>
      <MDI key="STATISTICS_MEAN">132.93415178571</MDI>
      <MDI key="STATISTICS_MINIMUM">42</MDI>
      <MDI key="STATISTICS_STDDEV">46.264055718373</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
  <PAMRasterBand band="3">
    <Metadata>
      <MDI key="STATISTICS_MAXIMUM">192</MDI>
      <MDI key="STATISTICS_MEAN">119.05729166667</MDI>
      <MDI key="STATISTICS_MINIMUM">49</MDI>
      <MDI key="STATISTICS_STDDEV">42.187776353078</MDI>
      <MDI key="STATISTICS_VALID_PERCENT">100</MDI>
    </Metadata>
  </PAMRasterBand>
</PAMDataset>
